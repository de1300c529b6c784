//go:build cgo

package outline

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestEdgeCaseSourcesKeepSymbols(t *testing.T) {
	tests := []struct {
		name, language, source string
		symbols                string
		err                    error
	}{
		{"broken function", "python", "def first(): pass\n\ndef broken(:\n\nclass Last:\n    def run(self): pass\n", "first broken Last Last.run", ErrSyntax},
		{"syntax error in a body", "javascript", "function first() { a + ; b c }\nfunction last() {}\n", "first last", nil},
		{"unclosed class", "java", "class A {\n  void run() {}\n", "A A.run", ErrSyntax},
		{"variance", "typescript", "interface Box<in out T, out U = T, in V> { get(): T }\n", "Box Box.get", nil},
		{
			"call signatures without semicolons", "typescript",
			"interface Each {\n  <T>(a: T): A<T>\n  // More.\n  <T extends () => B<T>>(\n    a: (b: T) => void\n  ): T[]\n  <T>(a: T): void\n  skip: Each\n}\ninterface Last { run(): void }\n",
			"Each Each.skip Last Last.run", nil,
		},
		{"JSX like a call signature", "tsx", "const first = () => (\n  <p>\n    a\n    <B>(c): d</B>\n  </p>\n)\nfunction last() {}\n", "first last", nil},
		{"directive in a member", "csharp", "class A {\n#if NEW\n  public\n#else\n  internal\n#endif\n  void Run() {}\n}\n", "A A.Run", nil},
		{"semicolon after return", "lua", "function first()\n  return 1;\nend\nfunction last() end\n", "first last", nil},
		{"names in Chinese", "python", "def 读取(): pass\n", "读取", nil},
		{"names in Chinese", "c", "int 读取(void) { return 0; }\n", "读取", nil},
		{"unclosed block", "c", "void first(void)\n{\n\tif (a) {\n}\n\nvoid last(void)\n{\n}\n", "first last", ErrSyntax},
		{"unclosed comment", "c", "int first;\n/* int last;\n", "first", ErrSyntax},
		{"dead branch", "c", "#if 0\nit's off {\n#define OFF\n#else\nint on;\n#endif\n", "on", nil},
		{"two heads", "c", "#ifdef A\nint f(int a)\n#else\nint f(long a)\n#endif\n{\n}\nint last;\n", "f last", nil},
		{"both branches", "c", "#ifdef A\nint a(void) {}\n#else\nint b(void) {}\n#endif\n", "a b", nil},
		{"macros around names", "c", "API u32 LIMIT;\nint x __read_mostly, y __aligned(8);\nvoid __printf(1, 2) say(char *f, ...) __cold;\nu32 __iomem *__base;\n", "LIMIT x y say __base", nil},
		{"macro as a type", "c", "API(int)\nfirst(void);\nSTACK_OF(X) *last(void);\n", "first last", nil},
		{"macro without a semicolon", "c", "DEFINE_LIST(a)\nmodule_init(b)\nstatic int last;\n", "last", nil},
		{"guard for C++", "c", "#ifdef __cplusplus\nextern \"C\" {\n#endif\nint class, new;\n#ifdef __cplusplus\n}\n#endif\n", "class new", nil},
		{"C++ in a header", "c", "namespace a {\nclass B {\n  void run();\n};\n}\n", "a a.B a.B.run", nil},
		{"local types", "cpp", "void f() {\n  struct S { void g() {} } s;\n  using T = S;\n  int n;\n}\n", "f f.S f.S.g f.T", nil},
		{"constraints", "cpp", "template <class T> requires A<T> && (B<T>)\nvoid f(T) noexcept(true) {}\nX::X() : a{1}, b(2) {}\nX::~X() = default;\n", "f X.X X.~X", nil},
	}
	p := newParser(t)
	for _, tt := range tests {
		t.Run(tt.language+"/"+tt.name, func(t *testing.T) {
			o, err := parseChecked(t, p, tt.language, tt.source)
			if actual := strings.Join(listSymbolNames(o), " "); actual != tt.symbols || !errors.Is(err, tt.err) {
				t.Errorf("got %q, %v; expected %q, %v", actual, err, tt.symbols, tt.err)
			}
		})
	}
}

func TestDeeplyNestedCommentsDoNotOverflowScannerStack(t *testing.T) {
	p := newParser(t)
	p.baseTimeout = 10 * time.Millisecond
	for _, tt := range [][2]string{{"ocaml", "(*"}, {"ocaml", `(*"*)"`}, {"elm", "{-"}} {
		_, _ = parseChecked(t, p, tt[0], strings.Repeat(tt[1], 400_000))
	}
}

func TestParserRecoversAfterTimeout(t *testing.T) {
	p := newParser(t)
	for language, definition := range map[string]string{"python": "def f(): pass\n", "c": "void f(void) {}\n"} {
		p.baseTimeout = time.Nanosecond
		if _, err := p.Parse("", language, []byte(strings.Repeat(definition, 20000))); !errors.Is(err, ErrTimeout) {
			t.Errorf("%s: got %v, expected ErrTimeout", language, err)
		}
		p.baseTimeout = baseTimeout
		if o, err := p.Parse("", language, []byte(definition)); err != nil || !slices.Equal(listSymbolNames(o), []string{"f"}) {
			t.Errorf("%s: afterwards got %q, %v", language, listSymbolNames(o), err)
		}
	}
}

func TestEveryLanguageWithADialectHasAReader(t *testing.T) {
	if missing := ListMissingLanguages(); len(missing) > 0 {
		t.Errorf("nothing outlines %q", missing)
	}
}
