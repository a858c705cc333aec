import type { NextRequest } from 'next/server';
import { readPage } from '@/server/database';

export async function GET(request: NextRequest) {
  const number = Number(request.nextUrl.searchParams.get('page') ?? 1);
  if (!Number.isInteger(number) || number < 1) {
    return Response.json({ message: 'page is a whole number from 1.' }, { status: 400 });
  }
  return Response.json(await readPage(number));
}
