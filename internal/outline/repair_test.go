//go:build cgo

package outline

import (
	"errors"
	"slices"
	"strings"
	"testing"
)

// Each source has a first and a last definition, and at % one that is malformed in several ways.
func TestMalformedDeclarationKeepsAdjacentSymbols(t *testing.T) {
	braces := func(head string) []string {
		return []string{
			"    novel thing<%> " + head + " {\n        go(1);\n    }",
			"    " + head + " {\n        x = go(a, [b\n    }",
			"    " + head + " {\n        if (a) { @@ ) ]\n    }",
			"    " + head + " {\n        go(1);",
		}
	}
	indented := func(head, closer string) []string {
		return []string{"  " + head + "\n    x = go(a, [b" + closer, "  " + head + "\n    if (a) { @@ ) ]" + closer}
	}
	tests := []struct {
		language, source string
		malformed        []string
		expected         string
	}{
		{"c", "int first(void) { return 0; }\n%\nint last(void) { return used(); }\n", []string{"void bad(void)\n{\n\tgo(1);", "void bad(void) {\n\tif (a) {\n}"}, "first last"},
		{"cpp", "class A {\n    void first() {}\n%\n    void last() { used(); }\n};\nclass B {};\n", braces("void bad() const")[1:], "A.first A.last B"},
		{"csharp", "class A {\n    void First() {}\n%\n    void Last() { used(); }\n}\nclass B {}\n", braces("void Bad()"), "A.First A.Last B"},
		{"groovy", "class A {\n    def first() {}\n%\n    def last() { used() }\n}\nclass B {}\n", braces("def bad()"), "A.first A.last B"},
		{"java", "class A {\n    void first() {}\n%\n    @Test\n    void last() { used(); }\n}\nclass B {}\n", braces("void bad()"), "A.first A.last B"},
		{"kotlin", "class A {\n    fun first() {}\n%\n    fun last() { used() }\n}\nclass B\n", braces("fun bad()"), "A.first A.last B"},
		{"php", "<?php\nclass A {\n    function first() {}\n%\n    function last() { used(); }\n}\nclass B {}\n", braces("function bad()"), "A.first A.last B"},
		{"rust", "impl A {\n    fn first() {}\n%\n    fn last() { used(); }\n}\nstruct B;\n", braces("fn bad()"), "A.first A.last B"},
		{"swift", "class A {\n    func first() {}\n%\n    func last() { used() }\n}\nclass B {}\n", braces("func bad()"), "A.first A.last B"},
		{"typescript", "class A {\n    first() {}\n%\n    last() { used() }\n}\nclass B {}\n", braces("bad()"), "A.first A.last B"},
		{"vue", "<script>\nclass A {\n    first() {}\n%\n    last() { used() }\n}\n</script>\n<p>{{ a </p>\n<script>\nclass B {}\n</script>\n", braces("bad()"), "A.first A.last B"},
		{"python", "class A:\n  def first(self): pass\n%\n  def last(self): used()\nclass B: pass\n", indented("def bad(self):", ""), "A.first A.last B"},
		{"scala", "class A:\n  def first = 1\n%\n  def last = used()\nclass B\n", indented("def bad() =", ""), "A.first A.last B"},
		{"ruby", "class A\n  def first; end\n%\nprivate\n  def last; used(); end\nend\nclass B; end\n", indented("def bad", "\n  end"), "A.first A.last B"},
		{"lua", "function first() end\n%\nfunction last() used() end\n", []string{"function bad()\n  if a then\nend", "function bad()\n  x = go(a, [b\nend"}, "first last"},
		{"sql", "CREATE TABLE first (a int);\n%\nCREATE VIEW last AS SELECT used();\n", []string{"CREATE TABLE bad (\n  a int", "CREATE NOVEL THING"}, "first last"},
		{"protobuf", "message First {}\n%\nmessage Last { used a = 1; }\n", []string{"message Bad {\n  int32 a = 1;", "novel thing"}, "First Last"},
	}
	p := newParser(t)
	for _, tt := range tests {
		for _, malformed := range tt.malformed {
			o, _ := parseChecked(t, p, tt.language, strings.Replace(tt.source, "%", malformed, 1))
			for expected := range strings.FieldsSeq(tt.expected) {
				if !slices.Contains(listSymbolNames(o), expected) {
					t.Errorf("%s: %q dropped %s, and left %q", tt.language, malformed, expected, listSymbolNames(o))
				}
			}
			if !strings.Contains(formatOutline(o, strings.Replace(tt.source, "%", malformed, 1)), "used") {
				t.Errorf("%s: %q dropped a reference below it", tt.language, malformed)
			}
		}
	}
}

func TestTypeWithMalformedHeaderKeepsMembersAndReferences(t *testing.T) {
	const source = "class Box<<T>> novel(x) : Base {\n    fun open() { lift() }\n}\nclass Last\n"
	o, err := parseChecked(t, newParser(t), "kotlin", source)
	if actual := strings.Join(listSymbolNames(o), " "); actual != "Box Box.open Last" || !errors.Is(err, ErrSyntax) {
		t.Errorf("got %q and %v", actual, err)
	}
	if actual := formatOutline(o, source); !strings.Contains(actual, " Base\n") || !strings.Contains(actual, "call:lift") {
		t.Errorf("references are missing from:\n%s", actual)
	}
}

func TestDeclarationAfterEdgeCaseKeepsItsContainer(t *testing.T) {
	tests := []struct{ language, source, expected string }{
		{"kotlin", "class Key { companion object { fun make() = Key() } }\nclass After { fun z() {} }\n", "Key Key.make After After.z"},
		{"kotlin", "object Key { class Inner { val a = 1 } }\n\nclass After {\n    fun z() {}\n}\n", "Key Key.Inner Key.Inner.a After After.z"},
		{"kotlin", "class Cached(d: Repo) : Repo by d {\n    val a by lazy { 1 }\n    fun load() {}\n}\n", "Cached Cached.a Cached.load"},
		{"kotlin", "actual class Late\ninternal actual constructor(a: Int) {\n    fun load() {}\n}\n", "Late Late.load"},
		{"sql", "CREATE TYPE sep AS ENUM ('/', '\\');\nCREATE VIEW `after` AS SELECT 1;\n", "sep after"},
		{"sql", "INSERT INTO `t` VALUES ('a\\', b');\nCREATE VIEW `after` AS SELECT 1;\n", "after"},
		{"sql", "INSERT INTO t VALUES ('it\\'s');\nCREATE VIEW after AS SELECT 1;\n", "after"},
		{"cpp", "class Bad {\n  int x;\n\nvoid good() {}\nstruct After { int y; };\n", "Bad Bad.x good After After.y"},
		{"cpp", "namespace n {\nclass Bad {\npublic:\n  void f() {}\n\nclass After {\n  int y;\n};\n}\n", "n n.Bad n.Bad.f n.After n.After.y"},
		{"c", "struct bad {\n  int x;\n\nvoid good(void) {}\n", "bad bad.x good"},
	}
	p := newParser(t)
	for _, tt := range tests {
		o, _ := parseChecked(t, p, tt.language, tt.source)
		if actual := strings.Join(listSymbolNames(o), " "); actual != tt.expected {
			t.Errorf("%s: %q gave %q, expected %q", tt.language, tt.source, actual, tt.expected)
		}
	}
}
