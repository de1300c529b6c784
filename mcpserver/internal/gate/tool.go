package gate

import (
	"context"
	"reflect"
	"time"

	"tessera/auth"
	"tessera/search"
)

// An Effect describes how a tool modifies the store, as a hint to clients.
type Effect int

// The effects.
const (
	ReadOnly Effect = iota
	Additive
	Destructive
)

// A Spec describes a tool.
type Spec struct {
	Name, Description string
	// Level is the minimum level that may call the tool.
	Level auth.Level
	// Delegable allows delegates to call a global tool, regardless of their tool allowlists.
	Delegable bool
	Effect    Effect
	// PerProject marks a tool that operates on projects: those in its arguments (see [Targeted]), or else all in
	// scope. It requires consent for each.
	PerProject bool
	// Tokenless marks a tool that only callers without a token may call.
	Tokenless bool
	// RevokesTokens marks a tool that may revoke its caller's token, and must still reply.
	RevokesTokens bool
	// Timeout, if set, replaces [DefaultTimeout].
	Timeout time.Duration
}

// A Tool is a spec with arguments and a handler. Its schema, routes and reference documentation are generated from
// it.
type Tool struct {
	Spec
	Params []Param
	// bind validates a call's arguments, and returns the requested project IDs and the handler to run.
	bind func(*Call, arguments) (requestedIDs []int64, run func(context.Context, *Call) (Result, error), err error)
}

// Targeted is implemented by arguments that can name projects.
type Targeted interface {
	// Targets returns the requested project IDs. An empty list selects all projects in scope.
	Targets() []int64
}

// NewAction declares a tool. Its arguments are the fields of A, as [Param] describes.
func NewAction[A any](spec Spec, handler func(context.Context, *Call, A) (Result, error)) *Tool {
	t := &Tool{Spec: spec, Params: parseParams(reflect.TypeFor[A]())}
	t.allowProjectNames()
	t.bind = func(call *Call, values arguments) (requestedIDs []int64, run func(context.Context, *Call) (Result, error), err error) {
		var args A
		if err := t.decodeArguments(reflect.ValueOf(&args).Elem(), call, values); err != nil {
			return nil, nil, err
		}
		if targeted, ok := any(&args).(Targeted); ok {
			requestedIDs = targeted.Targets()
		}
		return requestedIDs, func(ctx context.Context, call *Call) (Result, error) { return handler(ctx, call, args) }, nil
	}
	return t
}

// NewQuery declares a project-level tool that reads code. Its handler receives a view of the permitted projects and
// paths, and cannot open another. It may run more than once per call.
func NewQuery[A any](name, description string, handler func(context.Context, *search.View, A) (Result, error)) *Tool {
	spec := Spec{Name: name, Description: description, Level: auth.Project, PerProject: true}
	return NewAction(spec, func(ctx context.Context, call *Call, args A) (Result, error) {
		return call.Read(ctx, func(ctx context.Context, view *search.View) (Result, error) { return handler(ctx, view, args) })
	})
}

// IsGrantable reports whether a token's tool allowlist may contain t.
func (t *Tool) IsGrantable() bool { return t.Level != auth.Global && !t.Tokenless }

type disableTruncationKey struct{}

// IsTruncationDisabled reports whether the caller accepts a reply of any size, in which case a handler should apply
// no default limit.
func IsTruncationDisabled(ctx context.Context) bool { return ctx.Value(disableTruncationKey{}) != nil }
