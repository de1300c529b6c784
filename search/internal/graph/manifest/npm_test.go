package manifest

import (
	"slices"
	"testing"
)

func TestStringListContainsNestedValuesButNoKeys(t *testing.T) {
	for text, expected := range map[string]StringList{
		`"a"`: {"a"},
		`{"import": {"types": "a", "default": "b"}, "require": ["c", null, {"x": "d"}, "e"], "require": "f"}`: {"a", "b", "c", "d", "e", "f"},
		`[1, true, {}]`: nil,
	} {
		if actual := parseJSON[TSConfig]([]byte(`{"extends": ` + text + `, /* comment */}`)).Extends; !slices.Equal(actual, expected) {
			t.Errorf("%s decoded as %q, expected %q", text, actual, expected)
		}
	}
}
