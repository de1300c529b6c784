// Prints the function definitions and references under a directory, in the format of
// compilers.go. Each file is checked with the options of the nearest tsconfig.json.
const path = require("node:path");
const ts = require("typescript");

const root = process.argv[2];
const records = [];
const relative = (file) => path.relative(root, file.fileName).replaceAll("\\", "/");

function formatLocation(node) {
  const file = node.getSourceFile();
  return `${relative(file)}\t${file.getLineAndCharacterOfPosition(node.getStart()).line + 1}`;
}

// getFunctionName returns the name of a declaration, if it is that of a function or method.
function getFunctionName(d) {
  const value = ts.isVariableDeclaration(d) || ts.isPropertyDeclaration(d) || ts.isPropertyAssignment(d) ? d.initializer : undefined;
  const isFunction = ts.isFunctionDeclaration(d) || ts.isMethodDeclaration(d) || ts.isMethodSignature(d) || ts.isAccessor(d) ||
    (value && (ts.isArrowFunction(value) || ts.isFunctionExpression(value)));
  return isFunction && d.name && ts.isMemberName(d.name) ? d.name : undefined;
}

function resolveSymbol(checker, name) {
  const { parent } = name;
  if (ts.isBindingElement(parent) && ts.isObjectBindingPattern(parent.parent) && (parent.propertyName ?? parent.name) === name) {
    return checker.getTypeAtLocation(parent.parent).getProperty(name.text);
  }
  const symbol = ts.isShorthandPropertyAssignment(parent) ? checker.getShorthandAssignmentValueSymbol(parent) : checker.getSymbolAtLocation(name);
  return symbol?.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
}

function visit(checker, node) {
  if (!ts.isMemberName(node)) return ts.forEachChild(node, (child) => void visit(checker, child));
  if (getFunctionName(node.parent) === node) return records.push(`func\t${formatLocation(node)}\t${node.text}`);
  // A type may share its name, and so its symbol, with a function.
  if (ts.isPartOfTypeNode(node) || ts.isInterfaceDeclaration(node.parent) || ts.isTypeAliasDeclaration(node.parent)) return;
  const declarations = resolveSymbol(checker, node)?.declarations ?? [];
  if (declarations.length === 0) records.push(`unknown\t${formatLocation(node)}\t${node.text}`);
  for (const name of declarations.map(getFunctionName)) {
    if (name) records.push(`use\t${formatLocation(name)}\t${name.text}\t${formatLocation(node)}`);
  }
}

const byConfig = new Map();
for (const file of ts.sys.readDirectory(root, [".ts", ".tsx", ".mts", ".cts"], ["**/node_modules", "**/dist"], ["**/*"])) {
  const config = ts.findConfigFile(path.dirname(file), ts.sys.fileExists);
  byConfig.set(config, [...(byConfig.get(config) ?? []), file]);
}
for (const [config, files] of byConfig) {
  const parsedConfig = config && ts.getParsedCommandLineOfConfigFile(config, {}, { ...ts.sys, onUnRecoverableConfigFileDiagnostic() {} });
  const program = ts.createProgram(files, { target: ts.ScriptTarget.ESNext, module: ts.ModuleKind.Preserve, ...parsedConfig?.options, traceResolution: false });
  for (const file of files.map((name) => program.getSourceFile(name))) {
    records.push(`file\t${relative(file)}`);
    visit(program.getTypeChecker(), file);
  }
}
console.log(records.join("\n"));
