package resolve

import (
	"slices"
	"unicode"

	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
	"tessera/search/internal/graph/qname"
)

// A Value is the inferred type of an expression. Nil is unknown.
type Value struct {
	// Entity is a named type, and Args are its type arguments.
	Entity
	Args []*Value
	// TypeExpr is an unnamed type, such as a list or a function, to be evaluated in Env.
	TypeExpr *syntax.Expr
	Env      *Env

	// IsStatic marks the type itself or a module, as opposed to an instance.
	IsStatic bool
	// IsOpaque marks the result of a library that has no stubs. It has none of the corpus's types, except those of its inputs, which are in Args.
	IsOpaque bool
	isSuper  bool // only inherited members are visible
}

// newOpaqueValue returns the result of a library for some inputs. Without static types it is unknown.
func newOpaqueValue(f *File, name string, inputs []*Value) *Value {
	if !f.Spec.IsTyped {
		return nil
	}
	return &Value{Category: External, Path: name, IsOpaque: true, Args: inputs}
}

// Is reports whether v has an unnamed type with the operator op.
func (v *Value) Is(op syntax.Op) bool { return v != nil && v.TypeExpr.Is(op) }

func (v *Value) getArg(i int) *Value {
	if i >= len(v.Args) {
		return nil
	}
	return v.Args[i]
}

// toInstance returns a copy of v that is not static.
func (v *Value) toInstance() *Value {
	instance := *v
	instance.IsStatic = false
	return &instance
}

func (v *Value) isNull() bool      { return v.Category == External && v.Path == "null" }
func (v *Value) isNever() bool     { return v != nil && v.Category == External && v.Path == "never" }
func (v *Value) hasStub() bool     { return v.Category == External && v.Exists() }
func (v *Value) isRootType() bool  { return v.hasStub() && v.Name == v.File.Spec.RootType }
func (v *Value) isPrimitive() bool { return v.hasStub() && unicode.IsLower(rune(v.Name[0])) }

// isShallowEqual reports whether v equals other without comparing nested types.
func (v *Value) isShallowEqual(other *Value) bool {
	return v == other || v != nil && other != nil && v.Entity == other.Entity && v.TypeExpr == other.TypeExpr &&
		v.IsStatic == other.IsStatic && len(v.Args)+len(other.Args) == 0 && v.Env == other.Env
}

// unionType is the TypeExpr of a value that is any one of its Args, some of which may be unknown.
var unionType = &syntax.Expr{Op: syntax.OpUnion}

// maxAlternatives limits the size of a union. Further alternatives are unknown.
const maxAlternatives = 48

func newUnion(values []*Value) *Value {
	union := Value{TypeExpr: unionType}
	for _, v := range values {
		for _, alternative := range v.listAlternatives() {
			if len(union.Args) >= maxAlternatives {
				alternative = nil
			}
			if !slices.ContainsFunc(union.Args, alternative.isShallowEqual) && !alternative.isNever() {
				union.Args = append(union.Args, alternative)
			}
		}
	}
	if len(union.Args) > 1 {
		return new(union)
	}
	return union.getArg(0)
}

func (v *Value) listAlternatives() []*Value {
	if v.Is(syntax.OpUnion) {
		return v.Args
	}
	return []*Value{v}
}

// mapToUnion returns the union of the results of evaluate for all items.
func mapToUnion[T any](items []T, evaluate func(T) *Value) *Value {
	results := make([]*Value, len(items))
	for i, item := range items {
		results[i] = evaluate(item)
	}
	return newUnion(results)
}

// An Env is the environment of an expression: its lexical scope, and the values of its type parameters.
type Env struct {
	File  *File
	Scope string
	Self  *Value

	anonymousClasses []Definition // the enclosing ones, innermost first
	// isInstantiated marks a definition that is evaluated for one of its uses, which binds Self and the type parameters.
	isInstantiated bool
	typeArgs       lazy.Map[string, *Value]

	callResults lazy.Map[*syntax.Expr, *Value]
	receivers   lazy.Map[*syntax.Expr, implicitReceiver]
}

// NewEnv returns an instantiated environment with no type arguments.
func NewEnv(f *File, scope string) *Env { return &Env{File: f, Scope: scope, isInstantiated: true} }

// newTypeEnv returns the environment of the definition of v's type, instantiated with v's type arguments.
func newTypeEnv(v *Value) *Env {
	env := &Env{File: v.File, Scope: v.Container, Self: v, isInstantiated: true}
	env.bindTypeArgs(v)
	return env
}

type envKey struct {
	symbol, anonymousClass *syntax.Symbol
	blockScope             string
}

// getEnv returns the environment of the code on line.
func (f *File) getEnv(line int) *Env {
	key := envKey{blockScope: f.getBlockScope(line)}
	if !f.Spec.HasFlatScopes {
		key.symbol = f.FindEnclosingSymbol(line)
	}
	var classes []Definition
	for _, class := range f.listAnonymousClasses() {
		// The first and last lines mostly contain code from outside the class.
		isInMember := key.symbol != nil && key.symbol.Modifiers&syntax.Anonymous != 0
		if class.StartLine < line && line < class.EndLine || isInMember && class.StartLine <= line && line <= class.EndLine {
			classes, key.anonymousClass = slices.Insert(classes, 0, class), class.Symbol
		}
	}
	return f.envs.Get(key, func() *Env {
		env := &Env{File: f, Scope: key.blockScope, anonymousClasses: classes}
		if key.symbol != nil {
			env.Scope = qname.Join(key.symbol.QualifiedName(), key.blockScope)
		}
		return env
	})
}

func (env *Env) bindTypeArgs(v *Value) {
	for i, parameter := range v.TypeParameters {
		// A wildcard is less specific than the parameter's bound.
		if arg := v.getArg(i); arg != nil && (parameter.Operand == nil || !arg.isRootType()) {
			env.typeArgs.Set(parameter.Name, arg)
		} else if i < len(v.Args) {
			env.typeArgs.Set(parameter.Name, nil)
		}
	}
}

// maxTypeDepth limits how deeply nested types are searched and compared.
const maxTypeDepth = 5

// hasUnboundParameter reports whether typ contains a type parameter that has no value in env.
func (env *Env) hasUnboundParameter(typ *syntax.Expr, depth int) bool {
	switch {
	case typ == nil || depth == 0:
		return false
	case typ.Op == syntax.OpTypeParameter:
		return env.typeArgs[typ.Name] == nil && typ.Name != syntax.Wildcard
	}
	return env.hasUnboundParameter(typ.Operand, depth-1) ||
		slices.ContainsFunc(typ.Args, func(arg *syntax.Expr) bool { return env.hasUnboundParameter(arg, depth-1) })
}
