// Writes the library's type declarations into dist/types/: those of its entry, and those that they import in turn.
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

// An import would first scan all nine megabytes of the compiler for its exports.
const ts = createRequire(import.meta.url)('typescript');

const ENTRY = 'src/index.ts';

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
      ts.sys.writeFile(path, text.replace(/\bBuffer\b/g, 'Uint8Array'));
      for (const { fileName } of ts.preProcessFile(text).importedFiles) {
        if (fileName.startsWith('.')) sources.add(join(dirname(source), fileName));
      }
    });
    if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost(options)));
  }
}
