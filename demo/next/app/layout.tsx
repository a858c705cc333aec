import Link from 'next/link';
import { SaveStatus } from '@/components/save-status';
import { TasksProvider } from '@/components/tasks-provider';
import { currentAccount } from '@/server/account';
import './style.css';

export const metadata = { title: 'Tasks', icons: 'data:,' };

export default async function Layout({ children }: LayoutProps<'/'>) {
  const account = await currentAccount();
  return (
    <html lang="en">
      <body>
        <TasksProvider key={account} account={account}>
          <header>
            <Link href="/">All tasks</Link>
            <SaveStatus />
          </header>
          <main>{children}</main>
        </TasksProvider>
      </body>
    </html>
  );
}
