package resolve

import (
	"slices"

	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/qname"
)

// A Reference is a use of a name, with the result of resolving it.
type Reference struct {
	File *File
	syntax.Ref
	// Target is the definition, if it is in the corpus and unambiguous.
	Target Definition
	// Selection is what the name denotes, even if it is ambiguous or external.
	Selection Selection
}

// Resolve resolves a reference in f.
func (r *Resolver) Resolve(f *File, ref *syntax.Ref) Reference {
	result := Reference{File: f, Ref: *ref}
	if ref.Qualifier == syntax.QualifierImplicit {
		result.Qualifier, result.Receiver = "", nil
	}
	if !r.budget.enter() {
		return result
	}
	defer r.budget.leave()
	s := r.Selector.selectRef(f, ref)
	if s.Entity = unwrapModule(s.Entity, ref.Name); ref.Kind != syntax.Extends {
		s.Entity = s.preferType(ref.IsTypeOnly)
	}
	if s.Exists() && result.excludesFunction(s.Definition) {
		s = Selection{IsAbsent: true}
	} else if s.IsDefined() && s.Declaration {
		s.Definition = f.Rules.FindBody(s.Definition)
	}
	if result.Selection = s; s.IsDefined() && !s.IsAmbiguous {
		result.Target = s.Definition
	}
	return result
}

func (r *Selector) selectRef(f *File, ref *syntax.Ref) Selection {
	env := f.getEnv(ref.Line)
	if s, ok := f.Rules.ResolveRef(env, ref); ok {
		return s
	}
	usage := Usage{IsCall: ref.Kind == syntax.Call || ref.IsScoped && !qname.IsCapitalized(ref.Name), Args: ref.Args, Env: env}
	if ref.Args.Is(syntax.OpField) {
		usage.Args, usage.IsAssignment = nil, true
	}
	switch {
	case ref.Qualifier == syntax.QualifierImplicit:
		return r.SelectExpr(env, ref.Receiver, usage)
	case ref.Kind == syntax.Imported:
		for _, imp := range f.Imports {
			if imp.Line == ref.Line && (imp.Name == ref.Name || imp.Name == syntax.DefaultExport && imp.Alias == ref.Name) {
				return Selection{Entity: f.Rules.ResolveImport(f, imp)}
			}
		}
		return Selection{}
	case ref.Kind == syntax.Extends && (ref.Qualifier == "" || ref.Receiver != nil):
		return Selection{Entity: r.Types.ResolveTypeName(env, &syntax.Expr{Op: syntax.OpNamed, Operand: ref.Receiver, Name: ref.Name})}
	case ref.Qualifier == "":
		return r.selectName(env, ref.Name, usage)
	case ref.Qualifier == syntax.QualifierLiteralKey:
		if literal := r.Types.evalUnderlying(r.Types.Eval(env, ref.Receiver)); literal.Is(syntax.OpMap) || literal.Is(syntax.OpList) {
			return r.selectName(env, ref.Name, usage)
		}
	}
	return r.selectQualified(env, ref.Receiver, ref.Name, usage)
}

// GetExternalName returns the qualified name of a target that is known to be outside the corpus, or "".
func (ref *Reference) GetExternalName() string {
	if !ref.Selection.isForeign() {
		return ""
	}
	return ref.Selection.Path
}

// excludesFunction reports whether d is a function although ref has the syntax of a field or a type.
func (ref *Reference) excludesFunction(d Definition) bool {
	return d.Kind.IsCallable() && (ref.IsTypeOnly || ref.File.Spec.HasSeparateMethodNames && ref.Kind == syntax.Use && ref.Args == nil)
}

// MayUse reports whether f could use d, without reading f.
func (r *Resolver) MayUse(f corpus.File, d Definition) bool {
	return r.IsInFamily(f, d.File.Spec) && d.File.Rules.IsVisibleByPath(f, d)
}

// MayReferTo reports whether an unresolved reference could denote d or one of its variants.
func (ref *Reference) MayReferTo(d Definition) bool {
	f, rules := ref.File, d.File.Rules
	if ref.Selection.IsOutsideCorpus() && !f.Spec.HasExtensions {
		return false
	}
	return f.Spec.Family == d.File.Spec.Family && rules.IsVisibleByPath(f.File, d) && slices.ContainsFunc(d.listDistinctVariants(), func(d Definition) bool {
		if !d.isVisibleFrom(f) || !ref.matchesArity(d) || !ref.matchesReceiver(d) {
			return false
		} else if ref.Selection.Category == FileModule {
			return d.Kind == syntax.Module
		}
		return rules.MayReferTo(*ref, d)
	})
}

// matchesReceiver reports whether the qualifier of ref, or its absence, is compatible with d.
func (ref *Reference) matchesReceiver(d Definition) bool {
	f, receiver := ref.File, ref.Selection.Receiver
	isInModule := receiver != nil && receiver.IsStatic && !receiver.Exists()
	switch {
	case ref.Selection.IsOutsideCorpus() && (isInModule || !d.mayBeExtension()):
		return false
	case d.Modifiers&syntax.Anonymous != 0 && f.Spec.HasClosedTypes:
		return f == d.File
	case ref.Qualifier == syntax.QualifierLiteralKey:
		return d.Kind == syntax.Field || d.Container == "" && !d.Kind.IsCallable()
	case d.Container == "": // only a package name can qualify it
		return !f.Spec.ImportsDirectories || ref.Qualifier == "" || ref.Receiver.Is(syntax.OpName) && (receiver == nil || receiver.IsStatic)
	}
	return ref.Qualifier != "" || f.Spec.HasImplicitSelf || !d.Kind.IsMember()
}

// mayBeExtension reports whether d may be a member of a type that is defined elsewhere.
func (d Definition) mayBeExtension() bool {
	owner := d.File.FindType(d.Container)
	return d.Container != "" && (d.ReceiverType != nil || !owner.Exists() || owner.Kind == syntax.Interface || !d.File.Spec.IsTyped)
}

// matchesArity reports whether d accepts the argument count of ref, or can be used without a call.
func (ref *Reference) matchesArity(d Definition) bool {
	if !ref.Args.Is(syntax.OpTuple) {
		return !ref.excludesFunction(d)
	}
	argCount, spec, receiver := len(ref.Args.Args), d.File.Spec, ref.Selection.Receiver
	if !d.Type.Is(syntax.OpFunc) {
		return d.Kind != syntax.Field || !spec.HasSeparateMethodNames || argCount == 0 // a record accessor
	}
	// If the qualifier is the method's type, the first argument is the receiver.
	mayPassReceiver := d.Kind == syntax.Method && !spec.HasNoExplicitReceiver && !spec.HasOverloads && (ref.IsScoped || !spec.HasDisjointMembers) &&
		(receiver == nil && !spec.HasClosedTypes || receiver != nil && receiver.IsStatic)
	return d.Type.AcceptsArgCount(argCount) || mayPassReceiver && d.Type.AcceptsArgCount(argCount-1)
}

// MayReachModuleFunction is false if d is a function that ref cannot denote, in a language whose functions are accessed through modules.
func (ref *Reference) MayReachModuleFunction(d Definition) bool {
	root := ref.Receiver
	for root.Is(syntax.OpMember) || root.Is(syntax.OpUnwrap) {
		root = root.Operand
	}
	// Lexical lookup would have found a private function.
	return d.Kind != syntax.Function || d.Modifiers&syntax.Private == 0 && (ref.Qualifier == "" || root.Is(syntax.OpName) || root.Is(syntax.OpModule))
}
