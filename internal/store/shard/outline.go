package shard

import (
	"slices"

	"tessera/internal/syntax"
)

// An outline is stored as three records (symbols, types and references), so that each can be read without decoding
// the others. Lines and offsets are delta-encoded.

func (w *recordWriter) appendSymbols(dst []byte, o *syntax.Outline) []byte {
	if o.Package == "" && len(o.Symbols)+len(o.Imports) == 0 {
		return dst
	}
	return w.appendRecord(dst, func() {
		w.writeStrings(o.Package)
		w.writeInts(len(o.Imports), len(o.Symbols))
		for _, imp := range o.Imports {
			line := imp.Line << 1
			if imp.Exported {
				line |= 1
			}
			w.writeStrings(imp.Path, imp.Name, imp.Alias, imp.Scope)
			w.writeInts(line)
		}
		var last syntax.Symbol
		for _, s := range o.Symbols {
			kind := int(s.Kind) << 1
			if s.Declaration {
				kind |= 1
			}
			w.writeStrings(s.Name, s.Container)
			w.writeInts(kind, s.StartLine-last.StartLine, s.StartLine-s.DocLine, s.EndLine-s.StartLine,
				s.Signature.Start-last.Signature.End, s.Signature.End-s.Signature.Start)
			last = s
		}
	})
}

// A reference's header contains, from the low bits up, these flags, its kind, and its line delta.
const (
	refIsQualified, refHasArgs, refIsScoped, refIsTypeOnly = 1, 2, 4, 8
	refKindShift, refLineShift                             = 4, 6
)

func (w *recordWriter) appendRefs(dst []byte, refs []syntax.Ref) []byte {
	if len(refs) == 0 {
		return dst
	}
	return w.appendRecord(dst, func() {
		w.writeInts(len(refs))
		line := 0
		for _, r := range refs {
			header := (r.Line-line)<<refLineShift | int(r.Kind)<<refKindShift
			if r.Qualifier != "" {
				header |= refIsQualified
			}
			if r.Args != nil {
				header |= refHasArgs
			}
			w.writeInts(header | selectFlag(r.IsScoped, refIsScoped) | selectFlag(r.IsTypeOnly, refIsTypeOnly))
			w.writeStrings(r.Name)
			if r.Qualifier != "" {
				w.writeStrings(r.Qualifier)
				w.writeExpr(r.Receiver)
			}
			if r.Args != nil {
				w.writeExpr(r.Args)
			}
			line = r.Line
		}
	})
}

// HasOutline reports whether the file's outline is non-empty.
func (f *File) HasOutline() bool { return f.outline != f.refsEnd }

// ReadOutline returns the outline of file, without types and references.
func (s *Shard) ReadOutline(file int) (o syntax.Outline, err error) {
	f := &s.Files[file]
	err = s.readRecord(f.outline, f.types, func(r *recordReader) {
		o.Package = r.readString()
		o.Imports, o.Symbols = make([]syntax.Import, r.readCount()), make([]syntax.Symbol, r.readCount())
		for i := range o.Imports {
			imp := syntax.Import{Path: r.readString(), Name: r.readString(), Alias: r.readString(), Scope: r.readString()}
			line := r.readInt()
			imp.Line, imp.Exported = line>>1, line&1 != 0
			o.Imports[i] = imp
		}
		line, offset := 0, 0
		for i := range o.Symbols {
			sym := &o.Symbols[i]
			sym.Name, sym.Container = r.readString(), r.readString()
			kind := r.readInt()
			sym.Kind, sym.Declaration = syntax.Kind(kind>>1), kind&1 != 0
			line += r.readInt()
			sym.StartLine, sym.DocLine, sym.EndLine = line, line-r.readInt(), line+r.readInt()
			sym.Signature.Start = offset + r.readInt()
			offset = sym.Signature.Start + r.readInt()
			sym.Signature.End = offset
		}
	})
	return o, err
}

// ReadRefs returns the references in file.
func (s *Shard) ReadRefs(file int) ([]syntax.Ref, error) {
	return s.ReadRefsTo(file, func(string) bool { return true })
}

// minCopiedTextSize is the size of a record's strings above which selected references get copies, so that a query
// for many names does not retain the whole string table once per name.
const minCopiedTextSize = 2 << 10

// ReadRefsTo returns the references in file whose name satisfies filter.
func (s *Shard) ReadRefsTo(file int, filter func(name string) bool) (refs []syntax.Ref, err error) {
	f := &s.Files[file]
	err = s.readRecord(f.refs, f.refsEnd, func(r *recordReader) {
		isSelected := make([]bool, len(r.ends))
		for n := range isSelected {
			isSelected[n] = filter(r.getString(n))
		}
		if !slices.Contains(isSelected, true) {
			return
		}
		if len(r.text) > minCopiedTextSize && slices.Contains(isSelected, false) {
			r.copies = map[int]string{}
		}
		line := 0
		for range r.readCount() {
			var qualifier, receiver, args int
			header, name := r.readInt(), r.readStringIndex()
			line += header >> refLineShift
			if header&refIsQualified != 0 {
				qualifier, receiver = r.readStringIndex(), r.readExprIndex()
			}
			if header&refHasArgs != 0 {
				args = r.readExprIndex()
			}
			if isSelected[name] {
				refs = append(refs, syntax.Ref{
					Name: r.getString(name), Qualifier: r.getString(qualifier), Receiver: r.getExpr(receiver), Args: r.getExpr(args),
					Kind: syntax.RefKind(header >> refKindShift & 3), IsScoped: header&refIsScoped != 0, IsTypeOnly: header&refIsTypeOnly != 0, Line: line,
				})
			}
		}
	})
	return refs, err
}
