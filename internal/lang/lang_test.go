package lang

import (
	"strings"
	"testing"
)

func TestEveryLanguageIsCompleteAndMatchesItsFiles(t *testing.T) {
	holdsNoSecrets := map[string]bool{"devicetree": true, "gomod": true}
	for _, l := range languages {
		if Lookup(l.Name) != l || l.alias != "" && Lookup(l.alias) != l {
			t.Errorf("another language has a name of %s", l.Name)
		}
		for file := range strings.FieldsSeq(l.files) {
			if file[0] == '.' {
				file = "name" + file
			}
			if actual := Detect("directory/" + strings.ToUpper(file)); actual != l {
				t.Errorf("%s is %s, and not %s", file, actual.Name, l.Name)
			}
		}
		if l.files == "" || l.SourceType == "" {
			t.Errorf("%s needs files and a source type", l.Name)
		}
		if l.SourceType == Config && l.Settings == 0 && !holdsNoSecrets[l.Name] {
			t.Errorf("%s has no notation for settings, so its passwords would not be masked", l.Name)
		}
		if l.partOf != "" && !Lookup(l.partOf).Covers(l.Name) {
			t.Errorf("a filter for %s leaves out %s", l.partOf, l.Name)
		}
	}
}
