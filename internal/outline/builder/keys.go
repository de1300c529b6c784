package builder

import (
	"strings"

	"tessera/internal/syntax"
)

// MaxKeys is the number of keys above which a file's deeper levels are omitted. Such a file is data, whose keys are
// rarely searched by name.
const MaxKeys = 500

// A KeyTree collects the keys of a YAML, TOML or JSON file.
type KeyTree struct {
	Keys        []Key // the first element is the root
	LevelCounts []int
	listKeys    map[keyName]int
}

type keyName struct {
	parent int
	name   string
}

// Key is one key of a [KeyTree].
type Key struct {
	keyName
	Level  int
	inList bool
	Extent Extent
}

// NewKeyTree returns a tree that has only its root.
func NewKeyTree() *KeyTree {
	return &KeyTree{Keys: []Key{{Level: -1}}, listKeys: map[keyName]int{}}
}

// AddKey returns the index of a key. List items repeat their keys, so only the first occurrence of each name in a
// list is kept, and isNew is false for the others.
func (t *KeyTree) AddKey(parent int, name string, inList bool, extent Extent) (index int, isNew bool) {
	k := Key{keyName{parent, name}, t.Keys[parent].Level + 1, inList || t.Keys[parent].inList, extent}
	if k.inList {
		if first, ok := t.listKeys[k.keyName]; ok {
			return first, false
		}
		t.listKeys[k.keyName] = len(t.Keys)
	}
	if k.Level == len(t.LevelCounts) {
		t.LevelCounts = append(t.LevelCounts, 0)
	}
	t.LevelCounts[k.Level]++
	t.Keys = append(t.Keys, k)
	return len(t.Keys) - 1, true
}

// countOutlinedLevels returns the number of complete levels that fit in MaxKeys, and at least 1.
func (t *KeyTree) countOutlinedLevels() int {
	total := 0
	for level, n := range t.LevelCounts {
		total += n
		if total > MaxKeys {
			return max(level, 1)
		}
	}
	return len(t.LevelCounts)
}

// AddSymbolsTo adds a symbol to b for each key in the outlined levels.
func (t *KeyTree) AddSymbolsTo(b *Builder) {
	levels, names := t.countOutlinedLevels(), map[int]string{}
	for i, k := range t.Keys {
		if i > 0 && k.Level < levels && len(k.name) <= MaxContainerBytes {
			s := syntax.Symbol{Name: k.name, Container: names[k.parent], Kind: syntax.Key}
			if dot := strings.LastIndexByte(k.name, '.'); dot > 0 && isDottedName(k.name) {
				s.Container, s.Name = Qualify(s.Container, k.name[:dot]), k.name[dot+1:]
			}
			b.AddSymbol(s, k.Extent)
			names[i] = s.QualifiedName()
		}
	}
}

// isDottedName distinguishes a nested key such as editor.tabSize from a file name or a URL.
func isDottedName(name string) bool {
	for part := range strings.SplitSeq(name, ".") {
		if part == "" || part[0] <= '9' || !IsWord(strings.ReplaceAll(part, "-", "_")) {
			return false
		}
	}
	return true
}
