package builder

// Scopes is a stack of lexical scopes that maps each visible local name to its type. The zero value is ready to use.
type Scopes[T any] struct {
	innermost map[string]int // index into Bindings
	Bindings  []Binding[T]
	// Changes is the undo log of the updates made while ForkDepth is above zero.
	Changes   []Change[T]
	ForkDepth int
}

// Binding is one entry of [Scopes].
type Binding[T any] struct {
	Name string
	// Declared is the variable's initial type.
	Type, Declared T
	shadowed       int  // the index of the binding that this one shadows, or -1
	IsNarrowing    bool // it only narrows the type of the shadowed binding
}

// Change records the type that a binding had before an update.
type Change[T any] struct {
	Index    int
	Previous T
}

// Open starts a scope, and returns the mark to pass to Close.
func (s *Scopes[T]) Open() int { return len(s.Bindings) }

// Close removes the names that were bound after mark.
func (s *Scopes[T]) Close(mark int) {
	for i := len(s.Bindings) - 1; i >= mark; i-- {
		if b := &s.Bindings[i]; b.shadowed < 0 {
			delete(s.innermost, b.Name)
		} else {
			s.innermost[b.Name] = b.shadowed
		}
	}
	clear(s.Bindings[mark:])
	s.Bindings = s.Bindings[:mark]
}

// Bind declares name in the innermost scope.
func (s *Scopes[T]) Bind(name string, typ T) {
	if s.innermost == nil {
		s.innermost = map[string]int{}
	}
	shadowed, ok := s.innermost[name]
	if !ok {
		shadowed = -1
	}
	s.innermost[name] = len(s.Bindings)
	s.Bindings = append(s.Bindings, Binding[T]{Name: name, Type: typ, Declared: typ, shadowed: shadowed})
}

// Narrow changes the type of name until the innermost scope is closed.
func (s *Scopes[T]) Narrow(name string, typ T) {
	s.Bind(name, typ)
	s.Bindings[len(s.Bindings)-1].IsNarrowing = true
}

// FindDeclaration returns the index of the binding that declared name, which must be visible.
func (s *Scopes[T]) FindDeclaration(name string) int {
	i := s.innermost[name]
	for s.Bindings[i].IsNarrowing && s.Bindings[i].shadowed >= 0 {
		i = s.Bindings[i].shadowed
	}
	return i
}

// Update changes the type of the visible variable name for the rest of its lifetime.
func (s *Scopes[T]) Update(name string, typ T) {
	for i, hasNext := s.innermost[name]; hasNext; i = s.Bindings[i].shadowed {
		b := &s.Bindings[i]
		if s.ForkDepth > 0 {
			s.Changes = append(s.Changes, Change[T]{i, b.Type})
		}
		b.Type, hasNext = typ, b.IsNarrowing && b.shadowed >= 0
	}
}

// Lookup returns the type of the innermost visible binding of name.
func (s *Scopes[T]) Lookup(name string) (typ T, ok bool) {
	i, ok := s.innermost[name]
	if ok {
		typ = s.Bindings[i].Type
	}
	return typ, ok
}

// IsBoundSince reports whether name was bound after mark.
func (s *Scopes[T]) IsBoundSince(mark int, name string) bool {
	i, ok := s.innermost[name]
	return ok && i >= mark
}
