package syntax

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

// An Expr describes the origin or the type of a value in terms of its own file, such as "the result of the member
// Open of the import os". Queries infer types from it. A type denotes any value of that type, so types and values
// share one tree. Nil is unknown.
//
// Exprs may share subtrees, have no cycles, and are immutable once built.
type Expr struct {
	Op      Op
	N       int
	Name    string
	Operand *Expr
	Args    []*Expr
}

// An Op is the operator of an [Expr]. Shards store the number, so new operators go at the end.
type Op uint8

// The operators: first those of values, then those of types.
const (
	OpName         Op = iota // the non-local Name, which may be a member of the implicit receivers Args[0]
	OpMember                 // Operand.Name
	OpCall                   // Operand(Args): a call, construction or conversion
	OpGeneric                // Operand instantiated with the type arguments Args
	OpSelf                   // the receiver of a method in the container Name, unless an implicit receiver in Args[0] shadows it
	OpSuper                  // like OpSelf, with only the inherited members
	OpIndex                  // Operand[i], where i is N-1 if N is set
	OpElement                // the loop variable for Operand; in Go, the second one
	OpKey                    // the first variable of a Go range loop over Operand
	OpTupleElement           // the element of the tuple Operand at index N
	OpUnwrap                 // the value that Operand wraps, as after "await" or Rust's "?"
	OpExpected               // the type that the call Operand expects of argument N, given the expected result type Args[0]
	OpParameter              // parameter N of the function type Operand, or Args[0] if it has none
	OpParameters             // the parameters of Operand, as the arguments of a method reference passed for that type

	OpNamed         // the type Name, in the module or type Operand if set, with the type arguments Args
	OpTypeParameter // the type parameter Name, with the bound Operand and the default Args[0]
	OpList          // an array or slice of Operand
	OpMap           // a map from Args[0] to Args[1]
	OpTuple         // a tuple of Args
	OpFunc          // a function of Args that returns Operand
	OpOptional      // an optional parameter of type Operand
	OpRest          // a variadic parameter of type Operand
	OpRecord        // an anonymous type whose Args are its fields and embedded types
	OpField         // the record field Name of type Operand, or the method defined on line N
	OpUnion         // any one of Args, some of which may be unknown; see also [NewNarrowedType] and [NewLiteralType]
	OpModule        // the JavaScript module at the path Name, or else the module that Operand names
	OpVariant       // the fields of Operand, destructured by a pattern for the variant or struct Args[0]
)

var opNames = [...]string{
	"name", "member", "call", "generic", "self", "super", "index", "element", "key", "part", "unwrap", "expected", "parameter",
	"parameters", "named", "variable", "list", "map", "tuple", "func", "optional", "rest", "record", "field", "union", "module", "variant",
}

// IsValid reports whether op is one of the constants.
func (op Op) IsValid() bool { return int(op) < len(opNames) }

// Is reports whether e is non-nil and has the operator op.
func (e *Expr) Is(op Op) bool { return e != nil && e.Op == op }

// Arg returns Args[i], or nil if there is none.
func (e *Expr) Arg(i int) *Expr {
	if e == nil || i < 0 || i >= len(e.Args) {
		return nil
	}
	return e.Args[i]
}

// Apply returns the node op with the operand e, or nil if e is nil.
func (e *Expr) Apply(op Op) *Expr { return e.ApplyIndexed(op, 0) }

// ApplyIndexed is Apply for an operator that uses N.
func (e *Expr) ApplyIndexed(op Op, n int) *Expr {
	if e == nil {
		return nil
	}
	return &Expr{Op: op, Operand: e, N: n}
}

// SelectMember returns e.name, or nil if e is nil.
func (e *Expr) SelectMember(name string) *Expr {
	if e == nil {
		return nil
	}
	return &Expr{Op: OpMember, Operand: e, Name: name}
}

// ParsePath returns the name or member expression for a path such as a.b, a::b or a\b.
func ParsePath(path string) (e *Expr) {
	for name := range strings.FieldsFuncSeq(path, isSeparator) {
		if e == nil {
			e = &Expr{Op: OpName, Name: name}
		} else {
			e = e.SelectMember(name)
		}
	}
	return e
}

func isSeparator(r rune) bool { return r == '.' || r == ':' || r == '\\' }

// NewNamedType returns the type at path with the type arguments args.
func NewNamedType(path string, args ...*Expr) *Expr {
	e := ParsePath(path)
	if e != nil {
		e.Op, e.Args = OpNamed, args
	}
	return e
}

// ConvertToValue converts a named type to the expression for its class object.
func ConvertToValue(named *Expr) *Expr {
	if named.Operand == nil {
		return &Expr{Op: OpName, Name: named.Name}
	}
	return named.Operand.SelectMember(named.Name)
}

// NewUnion returns the union of alternatives.
func NewUnion(alternatives ...*Expr) *Expr {
	alternatives = slices.Compact(slices.Clone(alternatives))
	union := &Expr{Op: OpUnion, Args: alternatives}
	if len(alternatives) < 2 {
		return union.Arg(0)
	}
	return union
}

// The modes of [NewNarrowedType].
const (
	NarrowByValue     = iota + 1 // keep the alternatives to which the operand is assignable
	NarrowByExclusion            // keep the alternatives that are not of the operand's type
)

// NewNarrowedType returns the alternatives of e that mode selects for operand.
func NewNarrowedType(e *Expr, mode int, operand *Expr) *Expr {
	return &Expr{Op: OpUnion, Args: []*Expr{e}, N: mode, Operand: operand}
}

// NewLiteralType returns the literal text as a subtype of typ, which can distinguish overloads.
func NewLiteralType(text string, typ *Expr) *Expr {
	const maxLength = 40
	if text == "" || len(text) > maxLength {
		return typ
	}
	return &Expr{Op: OpUnion, Args: []*Expr{typ}, Name: text}
}

// ReceiverParameter is the N of the [OpParameter] for the implicit receiver of a lambda. A list of implicit
// receivers is an [OpTuple] of the innermost one, whose Operand lists the others.
const ReceiverParameter = -1

// receiverName marks the last of a function's Args as the T in "T.() -> R".
const receiverName = "this"

// Receiver returns the receiver type of the function e, and whether it has one.
func (e *Expr) Receiver() (*Expr, bool) {
	if last := e.Arg(len(e.Args) - 1); last.Is(OpOptional) && last.Name == receiverName {
		return last.Operand, true
	}
	return nil, false
}

// Parameters returns the parameters of the function e, excluding its receiver.
func (e *Expr) Parameters() []*Expr {
	if _, hasReceiver := e.Receiver(); hasReceiver {
		return e.Args[:len(e.Args)-1]
	}
	return e.Args
}

// AcceptsArgCount reports whether the function e can be called with argCount arguments.
func (e *Expr) AcceptsArgCount(argCount int) bool {
	requiredCount, isVariadic := 0, false
	for _, p := range e.Args {
		switch {
		case p.Is(OpRest):
			isVariadic = true
		case !p.Is(OpOptional):
			requiredCount++
		}
	}
	return requiredCount <= argCount && (isVariadic || argCount <= len(e.Args))
}

// FindParameterType returns the type of the parameter of the function e that receives argument i.
func (e *Expr) FindParameterType(i int) *Expr {
	for index, p := range e.Parameters() {
		switch {
		case p.Is(OpRest), index == i && p.Is(OpOptional):
			return p.Operand
		case index == i:
			return p
		}
	}
	return nil
}

// String formats e for tests and debugging. A named type is prefixed with a colon.
func (e *Expr) String() string {
	const maxDepth = 12 // shared subtrees could make the output exponential
	return e.format(maxDepth)
}

func (e *Expr) format(depth int) string {
	if e == nil || depth == 0 {
		return "?"
	}
	formattedArgs := make([]string, len(e.Args))
	for i, arg := range e.Args {
		formattedArgs[i] = arg.format(depth - 1)
	}
	operand, args := e.Operand.format(depth-1), strings.Join(formattedArgs, ",")
	switch e.Op {
	case OpName:
		return e.Name
	case OpMember:
		return operand + "." + e.Name
	case OpCall:
		return operand + "(" + args + ")"
	case OpGeneric:
		return operand + "<" + args + ">"
	case OpNamed:
		name := ":" + e.Name
		if e.Operand != nil {
			name = ":" + operand + "." + e.Name
		}
		if args != "" {
			name += "<" + args + ">"
		}
		return name
	case OpFunc:
		return "func(" + args + ")" + operand
	case OpField:
		return e.Name + "=" + operand
	case OpSelf, OpSuper:
		args = e.Name
	case OpModule:
		args = cmp.Or(e.Name, operand)
	case OpVariant:
		args = operand + "," + args
	case OpTypeParameter:
		args = strings.TrimSuffix(e.Name+","+operand, ",?")
	case OpTupleElement, OpExpected, OpParameter:
		args = operand + "," + strconv.Itoa(e.N)
	case OpUnion:
		return e.formatUnion(operand, args)
	case OpMap, OpTuple, OpRecord:
	default:
		args = operand
	}
	return opNames[e.Op] + "(" + args + ")"
}

func (e *Expr) formatUnion(operand, args string) string {
	switch {
	case e.Name != "":
		return strconv.Quote(e.Name)
	case e.N == NarrowByValue:
		return "given(" + args + "," + operand + ")"
	case e.N == NarrowByExclusion:
		return "except(" + args + "," + operand + ")"
	}
	return "union(" + args + ")"
}
