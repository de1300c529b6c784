// Prints the method definitions and references under a directory, in the format of compilers.go.

import com.sun.source.tree.*;
import com.sun.source.util.*;
import java.nio.charset.StandardCharsets;
import java.nio.file.*;
import java.util.*;
import javax.lang.model.element.*;
import javax.lang.model.type.TypeKind;
import javax.tools.*;

class Uses extends TreePathScanner<Void, Void> {
  static Path root;
  static JavacTask task;
  static Trees trees;
  static final Map<Element, String> definitions = new HashMap<>();
  static final List<Map.Entry<Element, String>> uses = new ArrayList<>();

  public static void main(String[] args) throws Exception {
    root = Path.of(args[0]);
    var sources = Files.walk(root).filter(p -> p.toString().endsWith(".java") && !p.endsWith("module-info.java")).sorted().toList();
    var javac = ToolProvider.getSystemJavaCompiler();
    var files = javac.getStandardFileManager(null, null, StandardCharsets.UTF_8);
    // A library that is not installed must not stop the analysis.
    var options = List.of("-proc:none", "-XDshould-stop.ifError=ATTR", "-XDshould-stop.ifNoError=ATTR");
    task = (JavacTask) javac.getTask(null, files, diagnostic -> {}, options, null, files.getJavaFileObjectsFromPaths(sources));
    trees = Trees.instance(task);
    var units = task.parse();
    task.analyze();
    for (var unit : units) {
      System.out.println("file\t" + getRelativePath(unit));
      new Uses().scan(unit, null);
    }
    for (var use : uses) {
      if (definitions.containsKey(use.getKey())) System.out.println("use\t" + definitions.get(use.getKey()) + "\t" + use.getValue());
    }
  }

  static String getRelativePath(CompilationUnitTree unit) {
    return root.relativize(Path.of(unit.getSourceFile().toUri())).toString().replace('\\', '/');
  }

  // formatLocation returns the end position of tree, which is the line of its name.
  String formatLocation(Tree tree) {
    var unit = getCurrentPath().getCompilationUnit();
    long end = trees.getSourcePositions().getEndPosition(unit, tree);
    return end < 0 ? null : getRelativePath(unit) + "\t" + unit.getLineMap().getLineNumber(end);
  }

  void recordUse(Tree tree, Name name, Element element) {
    String location = formatLocation(tree);
    if (location == null) return; // synthesized by javac
    if (element == null || element.asType().getKind() == TypeKind.ERROR) System.out.println("unknown\t" + location + "\t" + name);
    else if (element.getKind() == ElementKind.METHOD) uses.add(Map.entry(element, location));
  }

  @Override public Void visitMethod(MethodTree tree, Void v) {
    Element method = trees.getElement(getCurrentPath());
    if (method != null && tree.getReturnType() != null && formatLocation(tree.getReturnType()) != null) {
      definitions.put(method, formatLocation(tree.getReturnType()) + "\t" + tree.getName());
      System.out.println("func\t" + definitions.get(method));
    }
    return super.visitMethod(tree, v);
  }

  @Override public Void visitImport(ImportTree tree, Void v) {
    if (tree.isStatic() && tree.getQualifiedIdentifier() instanceof MemberSelectTree name
        && trees.getElement(new TreePath(getCurrentPath(), name.getExpression())) instanceof TypeElement owner) {
      for (var member : task.getElements().getAllMembers(owner)) {
        if (member.getSimpleName().equals(name.getIdentifier()) && member.getModifiers().contains(Modifier.STATIC)) recordUse(name, name.getIdentifier(), member);
      }
    }
    return null;
  }

  @Override public Void visitIdentifier(IdentifierTree tree, Void v) {
    recordUse(tree, tree.getName(), trees.getElement(getCurrentPath()));
    return null;
  }

  @Override public Void visitMemberSelect(MemberSelectTree tree, Void v) {
    recordUse(tree, tree.getIdentifier(), trees.getElement(getCurrentPath()));
    return super.visitMemberSelect(tree, v);
  }

  @Override public Void visitMemberReference(MemberReferenceTree tree, Void v) {
    recordUse(tree, tree.getName(), trees.getElement(getCurrentPath()));
    return super.visitMemberReference(tree, v);
  }
}
