import { join } from 'node:path';
import ts from 'typescript';

export const ROOT = join(import.meta.dirname, '../../');

/** The type errors in these files, under `strict`, with samekey resolved to its source. */
export function typeErrorsIn(files, overrides = {}) {
  const { config } = ts.readConfigFile(`${ROOT}tsconfig.json`, ts.sys.readFile);
  const { options } = ts.convertCompilerOptionsFromJson(
    { ...config.compilerOptions, ...overrides },
    ROOT,
  );
  const program = ts.createProgram(files, {
    ...options,
    pathsBasePath: ROOT,
  });
  const host = {
    getCurrentDirectory: () => ROOT,
    getCanonicalFileName: String,
    getNewLine: () => '\n',
  };
  return files
    .map((file) => program.getSourceFile(file))
    .flatMap((source) => [
      ...program.getSyntacticDiagnostics(source),
      ...program.getSemanticDiagnostics(source),
    ])
    .map((diagnostic) => ts.formatDiagnostic(diagnostic, host));
}
