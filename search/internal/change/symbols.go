package change

import (
	"bytes"
	"cmp"
	"context"
	"hash/maphash"
	"slices"

	"tessera/internal/extract"
	"tessera/internal/syntax"
)

const (
	// maxSymbols limits the changed symbols of one project.
	maxSymbols = 5000
	// maxBaseTextSize is the size above which a base version is not parsed, unless the current version is at least
	// half as large.
	maxBaseTextSize = 4 << 20
)

// A Symbol is a changed definition. A deleted symbol has its line numbers in the base commit.
type Symbol struct {
	syntax.Symbol
	Status Status
	// OutlineIndex is the symbol's index in the current outline, unless it was deleted.
	OutlineIndex int
}

// findChangedSymbols compares same-named symbols. It does not use a line diff, which can attribute an insertion to
// the adjacent function.
func (c *comparison) findChangedSymbols(ctx context.Context) error {
	c.sortFiles()
	symbolCount := 0
	for _, f := range c.Files {
		if f.hasSameContent {
			continue
		}
		baseVersions, currentVersions, err := c.loadSymbolVersions(ctx, f)
		if err != nil {
			return err
		}
		f.Symbols = diffSymbols(baseVersions, currentVersions)
		symbolCount += len(f.Symbols)
		if symbolCount > maxSymbols {
			f.Symbols = f.Symbols[:len(f.Symbols)-(symbolCount-maxSymbols)]
			c.addNote("Only the first %d changed symbols are listed; pass a path to see others.", maxSymbols)
			return nil
		}
	}
	return nil
}

// A symbolVersion is a symbol in the base or current text, with a hash of its lines.
type symbolVersion struct {
	symbol *syntax.Symbol
	digest uint64
}

func (c *comparison) loadSymbolVersions(ctx context.Context, f *File) (baseVersions, currentVersions []symbolVersion, err error) {
	var text []byte
	if f.Indexed.Part != nil {
		var outline syntax.Outline
		text, err = f.Indexed.Part.ReadText(f.Indexed.Index)
		if err == nil {
			outline, err = f.Indexed.Part.ReadOutline(f.Indexed.Index)
		}
		currentVersions = hashSymbols(ctx, outline.Symbols, text)
	}
	if err != nil {
		return nil, nil, err
	}
	name := cmp.Or(f.OldPath, f.Path)
	baseText, err := c.readBaseText(ctx, name, f.baseBlob)
	switch {
	case err != nil || baseText == nil:
	case len(baseText) > max(maxBaseTextSize, 2*len(text)):
		c.addNote("The base version of some files is too large to parse, so all their symbols count as added.")
	default:
		baseVersions = hashSymbols(ctx, parseSymbols(ctx, name, baseText), baseText)
	}
	return baseVersions, currentVersions, cmp.Or(err, ctx.Err())
}

// parseSymbols returns nil if ctx is done first. The parser cannot be cancelled, but has its own timeout.
func parseSymbols(ctx context.Context, name string, text []byte) []syntax.Symbol {
	results := make(chan []syntax.Symbol, 1)
	go func() {
		x := extract.New()
		defer x.Close()
		results <- slices.Clone(x.BuildSource(name, text).Outline.Symbols)
	}()
	select {
	case symbols := <-results:
		return symbols
	case <-ctx.Done():
		return nil
	}
}

// hashSymbols hashes each symbol's lines, including its doc comment and excluding its independent members.
func hashSymbols(ctx context.Context, symbols []syntax.Symbol, text []byte) []symbolVersion {
	lineHashes := []uint64{0} // line numbers are 1-based
	for line := range bytes.Lines(text) {
		lineHashes = append(lineHashes, maphash.Bytes(lineSeed, bytes.TrimSuffix(line, []byte("\n"))))
	}
	blankLineHash := maphash.Bytes(lineSeed, nil)
	versions := make([]symbolVersion, 0, len(symbols))
	for i := 0; i < len(symbols) && ctx.Err() == nil; i++ {
		s, members := &symbols[i], symbols[i+1:]
		if s.Kind > syntax.Heading { // configuration keys would outnumber the code symbols
			continue
		}
		v := symbolVersion{symbol: s}
		for n := s.DocLine; n <= min(s.EndLine, len(lineHashes)-1); n++ {
			for n > s.StartLine && len(members) > 0 && (members[0].DocLine < n || !isIndependentMember(&members[0], s)) && members[0].StartLine <= s.EndLine {
				members = members[1:]
			}
			switch {
			case n > s.StartLine && len(members) > 0 && members[0].DocLine == n && members[0].StartLine <= s.EndLine:
				n = max(n, members[0].EndLine)
			case lineHashes[n] != blankLineHash || s.Kind.IsCallable(): // adding a member also adds a blank line
				v.digest = maphash.Comparable(lineSeed, [2]uint64{v.digest, lineHashes[n]})
			}
		}
		versions = append(versions, v)
	}
	return versions
}

// isIndependentMember reports whether container counts as unchanged when member changes. A type changes with its fields,
// but not with its method bodies.
func isIndependentMember(member, container *syntax.Symbol) bool {
	if container.Kind.IsType() {
		return member.Kind.IsType() || member.Kind.IsCallable() && container.Kind != syntax.Interface
	}
	return container.Kind == syntax.Module || container.Kind == syntax.Heading
}

// diffSymbols pairs same-named symbols, such as overloads, first by hash and then by order, and returns those that
// changed.
func diffSymbols(baseVersions, currentVersions []symbolVersion) (changed []Symbol) {
	type identity struct {
		container, name string
		kind            syntax.Kind
		digest          uint64
	}
	isCurrentPaired, isBasePaired := make([]bool, len(currentVersions)), make([]bool, len(baseVersions))
	for _, matchByHash := range []bool{true, false} {
		getIdentity := func(v symbolVersion) identity {
			id := identity{container: v.symbol.Container, name: v.symbol.Name}
			if matchByHash {
				id.kind, id.digest = v.symbol.Kind, v.digest
			}
			return id
		}
		unpaired := map[identity][]int{}
		for i, v := range baseVersions {
			if !isBasePaired[i] {
				unpaired[getIdentity(v)] = append(unpaired[getIdentity(v)], i)
			}
		}
		for n, v := range currentVersions {
			switch id := getIdentity(v); {
			case isCurrentPaired[n]:
			case len(unpaired[id]) > 0:
				isCurrentPaired[n], isBasePaired[unpaired[id][0]], unpaired[id] = true, true, unpaired[id][1:]
				if !matchByHash {
					changed = append(changed, Symbol{*v.symbol, Modified, n})
				}
			case !matchByHash:
				changed = append(changed, Symbol{*v.symbol, Added, n})
			}
		}
	}
	for i, v := range baseVersions {
		if !isBasePaired[i] {
			changed = append(changed, Symbol{Symbol: *v.symbol, Status: Deleted})
		}
	}
	return changed
}
