// Makes dist/ with esbuild. It checks no types; `npm run typecheck` does.
//
//   dist/main.js      the executable, which only loads bundle/main.js
//   dist/bundle/      src/ and its packages, split at each `await import()`
//   dist/ui/          the page's static files, from ui/
//   dist/FOLDER/X.js  each module of src/ alone, for the fuzzer and the scripts; never published
//
// Nothing is minified, so a stack trace has the source's names. With
// NODE_OPTIONS=--enable-source-maps it has the source's files and lines too.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { basename, dirname, join, relative } from 'node:path';
import { build } from 'esbuild';

const manifest = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

const MAIN = 'src/main.ts';
const FOR_NODE = { platform: 'node', target: 'node20.19', format: 'esm', logLevel: 'warning' };

/**
 * Importing one of Node's own modules evaluates all of its exports, even the lazy ones: on Node 24,
 * node:http then loads a WebSocket client, at 12 MB. Requiring the module does not.
 */
const lazyBuiltins = {
  name: 'lazy-builtins',
  setup(esbuild) {
    esbuild.onResolve({ filter: /^[a-z]/ }, ({ path, importer }) =>
      // A copy for each importer, since one that they shared would become a file of its own.
      isBuiltin(path)
        ? { path, namespace: 'builtin', suffix: `?${basename(importer)}` }
        : undefined,
    );
    esbuild.onLoad({ filter: /./, namespace: 'builtin' }, ({ path }) => ({
      contents: `module.exports = process.getBuiltinModule(${JSON.stringify(path)});`,
    }));
  },
};

/**
 * esbuild makes a file for each combination of commands that shares some code, and each file costs a
 * millisecond to load. All that every command loads becomes one file if each `import()` names it too.
 */
const oneCommonFile = {
  name: 'one-common-file',
  setup(esbuild) {
    esbuild.onResolve({ filter: /^\./ }, ({ kind, path, resolveDir }) =>
      kind === 'dynamic-import'
        ? { path: relative('.', join(resolveDir, path)), namespace: 'lazy' }
        : undefined,
    );
    esbuild.onLoad({ filter: /./, namespace: 'lazy' }, ({ path }) => ({
      contents: `import './src/cli/program.js'; export * from ${JSON.stringify(`./${path}`)};`,
      resolveDir: '.',
    }));
  },
};

/** A module that another names as `new URL('./x.js', import.meta.url)` is a worker or a child. */
function workersOf(modules) {
  const reference = /new URL\(\s*'\.\/([\w-]+)\.js',\s*import\.meta\.url/g;
  const workers = new Set(
    modules.flatMap((module) =>
      [...readFileSync(module, 'utf8').matchAll(reference)].map(([, name]) =>
        join(dirname(module), `${name}.ts`),
      ),
    ),
  );
  return [...workers];
}

/** Every file lands directly in dist/bundle/, so that such a URL holds from any of them. */
function bundle(entry) {
  return build({
    ...FOR_NODE,
    entryPoints: [entry],
    outdir: 'dist/bundle',
    bundle: true,
    splitting: true,
    // Native code, which npm installs beside eped. Every other package is bundled.
    external: ['koffi'],
    // A package's ES build, if it has one, from which what is unused can be left out.
    mainFields: ['module', 'main'],
    // yaml's build for Node looks up a debugging variable at each token, and would print passwords.
    alias: { yaml: './node_modules/yaml/browser/index.js' },
    plugins: entry === MAIN ? [lazyBuiltins, oneCommonFile] : [lazyBuiltins],
    sourcemap: true,
    sourcesContent: false,
    legalComments: 'none',
    metafile: true,
  });
}

function buildPage() {
  return build({
    entryPoints: ['ui/main.tsx', 'ui/style.css', 'ui/index.html', 'ui/icon.svg'],
    outdir: 'dist/ui',
    loader: { '.html': 'copy', '.svg': 'copy' },
    bundle: true,
    format: 'esm',
    target: 'es2022',
    jsx: 'automatic',
    jsxImportSource: 'preact',
    minify: true,
    legalComments: 'none',
    logLevel: 'warning',
    metafile: true,
  });
}

/** The licence of each package that went into a bundle. A package that has none stops the build. */
function licences(results) {
  const folders = results
    .flatMap(({ metafile }) => Object.values(metafile.outputs))
    .flatMap(({ inputs }) => Object.keys(inputs))
    .flatMap((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? []);
  const sections = [...new Set(folders)].sort().map((folder) => {
    const { name, version, license } = manifest(folder);
    const texts = readdirSync(folder)
      .filter((file) => /^(licen[cs]e|copying|notice)/i.test(file))
      .map((file) => readFileSync(join(folder, file), 'utf8').trim());
    if (texts.length === 0) throw new Error(`${name} has no licence file, so it cannot be bundled`);
    return [`${name} ${version}${license ? ` (${license})` : ''}`, ...texts].join('\n\n');
  });
  const heading = "eped's bundles contain these packages, each under its own licence.";
  return `${[heading, ...sections].join(`\n\n${'-'.repeat(80)}\n`)}\n`;
}

export async function buildAll() {
  rmSync('dist', { recursive: true, force: true });
  const modules = readdirSync('src', { recursive: true })
    .map((name) => join('src', name))
    .filter((path) => path.endsWith('.ts') && path !== MAIN);
  const entries = [MAIN, ...workersOf(modules)];
  if (new Set(entries.map((entry) => basename(entry))).size < entries.length) {
    throw new Error(`two of these would have one name in dist/bundle/: ${entries.join(', ')}`);
  }

  const [, ...bundles] = await Promise.all([
    build({ ...FOR_NODE, entryPoints: modules, outbase: 'src', outdir: 'dist' }),
    ...entries.map(bundle),
    buildPage(),
  ]);
  writeFileSync('dist/THIRD-PARTY-LICENSES.txt', licences(bundles));
  // Last, since its time tells prepare.js that the build is whole.
  const executable = "#!/usr/bin/env node\nimport './bundle/main.js';\n";
  writeFileSync('dist/main.js', executable, { mode: 0o755 });
}
