package outline

import (
	"errors"
	"slices"
	"strings"
	"testing"
)

func TestGoSyntaxErrorKeepsLaterDeclarations(t *testing.T) {
	const source = "package p\n\nfunc open() {\n\tif ready() {\n}\n\n// T is whole.\ntype T struct{ n int }\n\nfunc (t T) Close() { t.flush() }\n"
	o, err := parseChecked(t, newParser(t), "go", source)
	if !errors.Is(err, ErrSyntax) {
		t.Errorf("got error %v, expected ErrSyntax", err)
	}
	if actual, expected := listSymbolNames(o), []string{"open", "T", "T.n", "T.Close"}; o.Package != "p" || !slices.Equal(actual, expected) {
		t.Errorf("got package %q with %q, expected p with %q", o.Package, actual, expected)
	}
	if actual := formatOutline(o, source); !strings.Contains(actual, "10 refs T call:t<:T>.flush()") {
		t.Errorf("the call of flush is missing from:\n%s", actual)
	}
}
