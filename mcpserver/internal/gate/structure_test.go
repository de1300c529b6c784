package gate

import (
	"bytes"
	"encoding/json"
	"errors"
	"strings"
	"testing"
)

func TestCheckStructureEnforcesExactLimits(t *testing.T) {
	nest := func(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }
	newObject := func(memberCount int) string { return "{" + strings.Repeat(`"a":[],`, memberCount-1) + `"a":"["}` }
	for text, expected := range map[string]error{
		nest(maxDepth): nil, nest(maxDepth + 1): errTooDeep, newObject(maxValues - 1): nil, newObject(maxValues): errTooManyValues,
	} {
		if actual := CheckStructure([]byte(text)); !errors.Is(actual, expected) {
			t.Errorf("CheckStructure(%.40s…) = %v; expected %v", text, actual, expected)
		}
	}
}

func FuzzTruncateNestingKeepsJSONValid(f *testing.F) {
	f.Add([]byte(strings.Repeat(`{"\"]\\":[`, 50) + strings.Repeat("]}", 50)))
	f.Fuzz(func(t *testing.T, text []byte) {
		truncated := TruncateNesting(text)
		if json.Valid(text) && (!json.Valid(truncated) || CheckStructure(text) == nil && !bytes.Equal(truncated, text)) {
			t.Errorf("TruncateNesting(%s) = %s", text, truncated)
		}
	})
}
