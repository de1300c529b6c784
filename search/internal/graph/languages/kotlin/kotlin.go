// Package kotlin resolves Kotlin, whose properties are Java's getters and setters.
package kotlin

import (
	"tessera/internal/syntax"
	"tessera/search/internal/graph/languages/java"
	"tessera/search/internal/graph/resolve"
)

// Spec describes Kotlin.
var Spec = &resolve.Spec{
	Names: []string{"kotlin"}, Stdlib: java.Stdlib,
	New:             func(base resolve.Base) resolve.Language { return &language{base} },
	HasImplicitSelf: true, HasNamespaces: true, ImportsNamespaces: true,
	IsTyped: true, HasExtensions: true, HasOverloads: true, HasFieldAccessors: true, HasTrailingLambdas: true,
	ConstructorName: "constructor", RootType: "Object", ListType: "Array",
}

type language struct{ resolve.Base }

// SelectAccessor resolves a property to a Java getter or setter.
func (l *language) SelectAccessor(f *resolve.File, v *resolve.Value, name string, usage resolve.Usage) resolve.Selection {
	if f.IsStub || usage.IsCall {
		return resolve.Selection{}
	}
	method, setter := java.FormatAccessorNames(name)
	args := &syntax.Expr{Op: syntax.OpTuple}
	if usage.IsAssignment {
		method, args.Args = setter, []*syntax.Expr{nil}
	}
	s := l.Selector.SelectDeclared(f, v, method, resolve.Usage{IsCall: true, Args: args, Env: usage.Env})
	if !s.IsDefined() || s.Kind != syntax.Method || s.File.Spec != java.Spec {
		return resolve.Selection{}
	}
	s.IsAccessor = true
	return s
}

// ListDerivedNames returns the getter and setter by which Java uses a property.
func (*language) ListDerivedNames(d resolve.Definition) (names []resolve.DerivedName) {
	getter, setter := java.FormatAccessorNames(d.Name)
	for _, name := range [...]string{getter, setter} {
		if d.Kind == syntax.Field && d.Modifiers&syntax.Private == 0 && name != d.Name {
			names = append(names, resolve.DerivedName{Name: name, Language: "java", IsMember: true, IsCall: true})
		}
	}
	return names
}
