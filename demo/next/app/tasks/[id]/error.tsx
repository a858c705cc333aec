'use client';

export default function DetailError({ retry }: { retry: () => void }) {
  return (
    <p role="alert">
      The task could not be loaded. <button onClick={retry}>Try again</button>
    </p>
  );
}
