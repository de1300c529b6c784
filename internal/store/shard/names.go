package shard

import (
	"cmp"
	"slices"
	"sort"
	"strings"
	"unicode"
	"unsafe"

	"tessera/internal/syntax"
)

// A Definition maps a symbol to its chunk. Only a hash of the name is stored, so a match must be confirmed in the
// file's outline.
type Definition struct {
	hash uint32
	// From the low bits up: kind (7), declaration (1), chunk (24).
	packed uint32
}

func newDefinition(s *syntax.Symbol, chunk int) Definition {
	packed := uint32(chunk)<<8 | uint32(s.Kind)
	if s.Declaration {
		packed |= 1 << 7
	}
	return Definition{hashName(s.Name), packed}
}

// Chunk returns the index of the chunk in which the symbol starts.
func (d Definition) Chunk() int { return int(d.packed >> 8) }

// Kind returns the symbol's kind.
func (d Definition) Kind() syntax.Kind { return syntax.Kind(d.packed & 0x7f) }

// IsDeclaration reports whether the symbol has no body.
func (d Definition) IsDeclaration() bool { return d.packed&(1<<7) != 0 }

// hashName returns the FNV-1a hash of name in lower case, without underscores and dollar signs.
func hashName(name string) uint32 {
	hash := uint32(2166136261)
	for _, r := range name {
		if r != '_' && r != '$' {
			hash = (hash ^ uint32(unicode.ToLower(r))) * 16777619
		}
	}
	return hash
}

// subtypePrefix distinguishes the entries for base types from those for symbols.
const subtypePrefix = "\x00"

// appendSubtypes adds an entry for chunk, the file's first, under the name of each base type in o and of each type
// to which an impl adds a base. An aliased import is also added under its original name.
func appendSubtypes(table []Definition, o *syntax.Outline, chunk int) []Definition {
	add := func(typ *syntax.Expr) {
		if typ == nil || typ.Name == "" {
			return
		}
		name := typ.Name[strings.LastIndexByte(typ.Name, '.')+1:]
		table = append(table, newDefinition(&syntax.Symbol{Name: subtypePrefix + name}, chunk))
		for _, imp := range o.Imports {
			if imp.Alias == name {
				table = append(table, newDefinition(&syntax.Symbol{Name: subtypePrefix + imp.Name}, chunk))
			}
		}
	}
	for i := range o.Symbols {
		s := &o.Symbols[i]
		for _, base := range s.Bases {
			add(base)
		}
		if s.Modifiers&syntax.Alias != 0 {
			add(s.Type)
		}
	}
	for _, impl := range o.Impls {
		add(impl.Type)
		add(impl.Base)
	}
	return table
}

// FindSubtypes returns the first chunks of the files that may extend, or add bases to, a type called name.
func (s *Shard) FindSubtypes(name string) []Definition {
	return s.FindDefinitions(subtypePrefix + name)
}

func sortDefinitions(table []Definition) []Definition {
	slices.SortFunc(table, func(a, b Definition) int {
		return cmp.Compare(uint64(a.hash)<<32|uint64(a.packed), uint64(b.hash)<<32|uint64(b.packed))
	})
	return slices.Compact(table)
}

// FindDefinitions returns the possible definitions of name in chunk order, ignoring letter case, underscores and
// dollar signs.
func (s *Shard) FindDefinitions(name string) []Definition {
	table, hash := castToTable[Definition](s.sections[namesSection]), hashName(name)
	start := sort.Search(len(table), func(i int) bool { return table[i].hash >= hash })
	end := start
	for end < len(table) && table[end].hash == hash {
		end++
	}
	// The table is sorted, so the binary search was correct if the matching rows and their two neighbors pass their
	// checksums.
	const size = int(unsafe.Sizeof(Definition{}))
	s.readVerified(namesSection, max(start-1, 0)*size, min(end+1, len(table))*size)
	if start < end {
		s.checkChunks()
	}
	return table[start:end]
}
