// Writes the library's type declarations into dist/types/: those of its entry, and those that they import in turn.
import { createRequire } from 'node:module';
import { dirname, join, relative } from 'node:path';

// An import would first scan all nine megabytes of the compiler for its exports.
const ts = createRequire(import.meta.url)('typescript');

const ENTRY = 'src/index.ts';
/** The settings' types are derived from zod's. Its declarations come along, which spares users its other 8 MB. */
const ZOD = { from: 'node_modules/zod', to: 'dist/types/zod', entry: 'index.d.ts' };

const relativeImports = (text) => text.match(/(?<=(?:from |import |import\()['"])\.[^'"]*/g) ?? [];

export function buildDeclarations() {
  const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
  const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, '.');
  // Checking is left to `npm run typecheck`, which keeps the build quick.
  const emit = { noEmit: false, noCheck: true, declaration: true, emitDeclarationOnly: true, types: [] };
  const program = ts.createProgram([ENTRY], { ...options, ...emit, rootDir: '.', outDir: 'dist/types' });
  const sources = new Set([ENTRY]);
  for (const source of sources) {
    const { diagnostics } = program.emit(program.getSourceFile(source), (path, text) => {
      // The entry's own signatures use no Buffer, but inner ones come along, and a consumer may lack Node's types.
      const portable = text.replace(/\bBuffer\b/g, 'Uint8Array');
      const zod = `'./${relative(dirname(path), ZOD.to)}/index.js'`;
      ts.sys.writeFile(path, portable.replace(/(?<=from |import\()['"]zod['"]/g, zod));
      for (const name of relativeImports(text)) sources.add(join(dirname(source), name));
    });
    if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost(options)));
  }
  copyZodDeclarations();
}

function copyZodDeclarations() {
  const files = new Set([ZOD.entry]);
  for (const file of files) {
    const text = ts.sys.readFile(join(ZOD.from, file));
    ts.sys.writeFile(join(ZOD.to, file), text);
    for (const name of relativeImports(text)) files.add(join(dirname(file), name.replace(/\.js$/, '.d.ts')));
  }
}
