import 'server-only';
import { cookies } from 'next/headers';

/** The example has no log-in: it believes a cookie. A real app checks a session here. */
export async function currentAccount(): Promise<string> {
  const name = (await cookies()).get('account')?.value ?? '';
  return /^\w{1,30}$/.test(name) ? name : 'guest';
}
