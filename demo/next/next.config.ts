import type { NextConfig } from 'next';

const config: NextConfig = {
  reactCompiler: true,
  // The repository around this folder has a lock file too, which would be taken for the root.
  turbopack: { root: import.meta.dirname },
  experimental: {
    agentUpgrade: false,
    // The tests also build with React's development version, as only that one warns.
    ...(process.env.NODE_ENV === 'development' && { allowDevelopmentBuild: true }),
  },
};

export default config;
