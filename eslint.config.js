import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

const EDGES = ['dom', 'react', 'angular', 'http', 'persist', 'redis', 'inspector'];
/** Lowest first. Each may import those before it. */
const STORE_FOLDERS = ['merge', 'state', 'receive', 'edit', 'save'];
const ABOVE_STORE = ['cache', 'views', 'sync'];

const restrict = (files, ...patterns) => ({
  files,
  rules: { 'no-restricted-imports': ['error', { patterns }] },
});

const notFrom = (folders) => ({
  regex: `^(\\.\\./)+(${folders.join('|')})(/|$)`,
  message: 'A folder may import only the layers below it.',
});
const NO_PARENT_INDEX = {
  regex: '^\\.\\.(/\\.\\.)*(/index)?$',
  message: 'Import from a layer, not from an entry point.',
};
const NO_PACKAGE = { regex: '^[^.]', message: 'This layer loads no package, not even RxJS.' };
const ONLY_RXJS = { regex: '^(?!\\.|rxjs$)', message: 'The core depends on RxJS alone.' };
const ONLY_STORE_PORT = {
  regex: '^(\\.\\./)+store/(?!port$)',
  message: "Use the store's public face or its port.",
};
const ONLY_CACHE_PORT = {
  regex: '^(\\.\\./)+cache/(?!port$)',
  message: "Use the cache's public face or its port.",
};
const NO_STORE_TOP = {
  regex: '^(\\.\\./)+(create-[\\w-]+|internals|operators|port|store|toolkit)$',
  message: 'The top of the store imports its folders, and not they it.',
};

const layers = [
  restrict(
    ['src/identity/**'],
    notFrom(['collections', 'store', ...ABOVE_STORE, ...EDGES]),
    NO_PARENT_INDEX,
    NO_PACKAGE,
  ),
  restrict(
    ['src/collections/**'],
    notFrom(['store', ...ABOVE_STORE, ...EDGES]),
    NO_PARENT_INDEX,
    NO_PACKAGE,
  ),
  restrict(
    ['src/time/**'],
    notFrom(['store', ...ABOVE_STORE, ...EDGES]),
    NO_PARENT_INDEX,
    ONLY_RXJS,
  ),
  restrict(['src/store/*'], notFrom([...ABOVE_STORE, ...EDGES]), NO_PARENT_INDEX, ONLY_RXJS),
  ...STORE_FOLDERS.map((folder, level) =>
    restrict(
      [`src/store/${folder}/**`],
      notFrom([...STORE_FOLDERS.slice(level + 1), ...ABOVE_STORE, ...EDGES]),
      NO_STORE_TOP,
      NO_PARENT_INDEX,
      folder === 'merge' ? NO_PACKAGE : ONLY_RXJS,
    ),
  ),
  ...ABOVE_STORE.map((folder) =>
    restrict(
      [`src/${folder}/**`],
      notFrom([...ABOVE_STORE.filter((other) => other !== folder), ...EDGES]),
      ONLY_STORE_PORT,
      NO_PARENT_INDEX,
      ONLY_RXJS,
    ),
  ),
  restrict(
    EDGES.map((folder) => `src/${folder}/**`),
    ONLY_STORE_PORT,
    ONLY_CACHE_PORT,
  ),
];

export default defineConfig(
  {
    ignores: [
      '**/dist',
      'reference',
      '**/node_modules',
      '**/.examples',
      '**/.next',
      '**/next-env.d.ts',
    ],
  },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    files: ['src/**'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      // What a fetcher, saver or signal failed with is passed on as it came.
      '@typescript-eslint/only-throw-error': 'off',
      '@typescript-eslint/prefer-promise-reject-errors': 'off',
    },
  },
  {
    rules: {
      curly: ['error', 'multi-line'],
      'no-eval': 'error',
      'no-new-func': 'error',
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', varsIgnorePattern: '^_', ignoreRestSiblings: true },
      ],
    },
  },
  {
    files: ['**/*.{js,mjs,cjs}'],
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
  },
  layers,
  restrict(['src/index.ts'], {
    regex: `^\\./(${EDGES.join('|')})(/|$)`,
    message: 'The core never imports an edge.',
  }),
  restrict(['demo/**'], { regex: '/src(/|$)', message: 'Import the public entry points.' }),
);
