import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import { createNodeResolver, importX } from 'eslint-plugin-import-x';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** The folders of src/, lowest first. Each may import only from those before it: docs/architecture.md. */
const LAYERS = [
  'wire',
  'platform',
  'bgp',
  'rib',
  'bmp',
  'api',
  'config',
  'peers',
  'labels',
  'forwarding',
  'linux',
  'routes',
  'steering',
  'speaker',
  'events',
  'preview',
  'control',
  'daemon',
  'cli',
];
/** These are kept apart from some of the folders before them too. */
const ALSO_NOT = {
  rib: ['bgp'],
  bmp: ['bgp'],
  config: ['bgp', 'rib', 'bmp', 'api'],
  routes: ['forwarding', 'linux'],
  steering: ['forwarding', 'linux'],
  speaker: ['forwarding', 'linux', 'steering'],
};

const layerRules = LAYERS.slice(0, -1).map((folder, i) => {
  const forbidden = [...LAYERS.slice(i + 1), ...(ALSO_NOT[folder] ?? [])];
  const pattern = {
    regex: `^(\\.\\./)+(${forbidden.join('|')})/`,
    message: `${folder}/ may not import from: ${forbidden.join(', ')}`,
  };
  return {
    files: [`src/${folder}/**`],
    rules: { 'no-restricted-imports': ['error', { patterns: [pattern] }] },
  };
});

const noCircles = {
  files: ['src/**/*.ts', 'ui/**/*.{ts,tsx}'],
  plugins: { 'import-x': importX },
  settings: {
    'import-x/extensions': ['.ts', '.tsx'],
    'import-x/parsers': { '@typescript-eslint/parser': ['.ts', '.tsx'] },
    'import-x/resolver-next': [
      createNodeResolver({ extensionAlias: { '.js': ['.ts', '.tsx', '.js'] } }),
    ],
  },
  rules: { 'import-x/no-cycle': ['error', { includeTypes: true, ignoreExternal: true }] },
};

/** The page runs in a browser, and may take from the daemon only the types of its API. */
const pageRules = {
  files: ['ui/**/*.{ts,tsx}'],
  rules: {
    '@typescript-eslint/no-restricted-imports': [
      'error',
      {
        patterns: [
          { regex: '/src/(?!api/)|^node:', message: 'ui/ may import only types from src/api/' },
          { regex: '/src/api/', allowTypeImports: true, message: 'ui/ may import only its types' },
        ],
      },
    ],
    'no-restricted-globals': ['error', 'process', 'Buffer'],
  },
};

export default defineConfig(
  { ignores: ['dist/'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  { files: ['test/**/*.ts', 'scripts/**/*.ts', '*.ts'], extends: [tseslint.configs.recommended] },
  {
    files: ['src/**/*.ts', 'ui/**/*.{ts,tsx}'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/consistent-type-assertions': ['error', { assertionStyle: 'never' }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': [
        'error',
        { ignoreArrowShorthand: true, ignoreVoidReturningFunctions: true },
      ],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },
  layerRules,
  pageRules,
  noCircles,
);
