package gate

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"tessera/auth"
)

// arguments contains the decoded JSON arguments of a call, with numbers as json.Number.
type arguments map[string]any

func parseArguments(text []byte) (arguments, error) {
	if len(text) > MaxMessageBytes {
		return nil, Errorf(InvalidArgument, "the arguments exceed the limit of 1 MiB; reduce their size")
	}
	text = bytes.TrimSpace(text)
	if err := CheckStructure(text); err != nil || len(text) == 0 {
		return nil, err
	}
	var args arguments
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	if err := decoder.Decode(&args); err != nil || decoder.InputOffset() < int64(len(text)) {
		return nil, Errorf(InvalidArgument, `the arguments must be one JSON object, such as {"query": "retry policy"}`)
	}
	return args, nil
}

// ParseToken returns the digest of a decoded session_id. A value that is not a string is an invalid token, so that
// it cannot be treated as a missing one.
func ParseToken(value any) auth.Digest {
	switch token := value.(type) {
	case nil:
		return ""
	case string:
		return auth.ComputeDigest(token)
	}
	return "not a string"
}

// clientArguments lists the arguments that clients add to every tool's schema for their own use: the first by Gemini
// CLI, and the others by Antigravity.
var clientArguments = []string{"wait_for_previous", "toolAction", "toolSummary"}

// decodeArguments sets the fields of a tool's argument struct. It is the only function that enforces their limits.
func (t *Tool) decodeArguments(args reflect.Value, call *Call, values arguments) error {
	validNames := append(t.listParamNames(), tokenParam)
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if !slices.Contains(validNames, name) && !slices.Contains(clientArguments, name) {
			return Errorf(InvalidArgument, "unknown argument %s; %s takes %s", quoteValue(name), t.Name, strings.Join(validNames, ", "))
		}
	}
	for _, p := range t.Params {
		value := values[p.Name]
		if value == nil || value == "" { // models send either value for an omitted argument
			value = call.getDefault(p)
		}
		if value == nil {
			if p.Required {
				return Errorf(InvalidArgument, "argument %s is required. %s", p.Name, p.Description)
			}
			continue
		}
		field := args.FieldByIndex(p.fieldIndex)
		if expected := p.setField(field, value); expected != "" {
			return Errorf(InvalidArgument, "argument %s must be %s, not %s", p.Name, expected, quoteValue(value))
		}
		if err := p.enforceLimit(reflect.Indirect(field), call); err != nil {
			return err
		}
	}
	return nil
}

func (p *Param) enforceLimit(field reflect.Value, call *Call) error {
	switch {
	case !p.exceedsMax(field):
	case !p.IsClamped && p.Minimum != nil:
		return Errorf(InvalidArgument, "%s must be from %d to %s, which is its limit", p.Name, *p.Minimum, p.FormatLimit())
	case !p.IsClamped:
		return Errorf(InvalidArgument, "argument %s must be at most %s, which is its limit. %s", p.Name, p.FormatLimit(), p.Description)
	case !call.DisableTruncation:
		field.SetInt(p.Max)
		call.AddNotes(fmt.Sprintf("Argument %s was lowered to its maximum, %d.", p.Name, p.Max))
	}
	for i := 0; p.Items != nil && i < field.Len(); i++ {
		if p.Items.exceedsMax(field.Index(i)) {
			return Errorf(InvalidArgument, "each item of %s must be at most %s, which is its limit", p.Name, p.Items.FormatLimit())
		}
	}
	return nil
}

func (p *Param) exceedsMax(field reflect.Value) bool {
	switch {
	case p.Max == 0:
		return false
	case field.CanInt():
		return field.Int() > p.Max
	case field.CanFloat():
		return field.Float() > float64(p.Max)
	}
	return int64(field.Len()) > p.Max
}

// setField stores value in field, or returns a description of the expected value. It coerces other JSON types to a
// number, boolean or list if the conversion is unambiguous.
func (p *Param) setField(field reflect.Value, value any) (expected string) {
	if field.Kind() == reflect.Pointer {
		field.Set(reflect.New(field.Type().Elem()))
		field = field.Elem()
	}
	text, isScalar := formatScalar(value)
	switch p.Type {
	case "array":
		items, err := coerceToList(value)
		if err != nil {
			return "a list within its limit of " + p.FormatLimit()
		}
		field.Set(reflect.MakeSlice(field.Type(), len(items), len(items)))
		for i, item := range items {
			if expected := p.Items.setField(field.Index(i), item); expected != "" {
				return "a list in which each item is " + expected
			}
		}
	case "string":
		switch {
		case !isScalar:
			return "a string"
		case p.Choices != nil && !slices.Contains(p.Choices, text):
			return "one of " + strings.Join(p.Choices, ", ")
		}
		field.SetString(text)
	case "boolean":
		text = strings.ToLower(text)
		if text != "true" && text != "false" {
			return "true or false"
		}
		field.SetBool(text == "true")
	default:
		return p.setNumber(field, text)
	}
	return ""
}

// maxInteger exceeds any real count or ID, and can be added to without overflow.
const maxInteger = math.MaxInt / 4

func (p *Param) setNumber(field reflect.Value, text string) (expected string) {
	number, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	isValid := err == nil && !math.IsInf(number, 0) && !math.IsNaN(number)
	switch {
	case p.Type == "number" && !isValid:
		return "a number"
	case p.Type == "number":
		field.SetFloat(number)
	case !isValid || number != math.Trunc(number):
		return "a whole number"
	case p.Minimum != nil && number < float64(*p.Minimum):
		return fmt.Sprintf("at least %d", *p.Minimum)
	default:
		field.SetInt(int64(max(-maxInteger, min(number, maxInteger))))
	}
	return ""
}

func formatScalar(value any) (text string, isScalar bool) {
	switch v := value.(type) {
	case string:
		return v, true
	case json.Number:
		return string(v), true
	case bool:
		return strconv.FormatBool(v), true
	}
	return "", false
}

// coerceToList also accepts a single item, and a list encoded as a JSON string.
func coerceToList(value any) ([]any, error) {
	switch v := value.(type) {
	case []any:
		return v, nil
	case string:
		if strings.HasPrefix(v, "[") {
			wrapped, err := parseArguments([]byte(`{"list":` + v + "}"))
			if list, ok := wrapped["list"].([]any); ok || errors.Is(err, errTooManyValues) {
				return list, err
			}
		}
	}
	return []any{value}, nil
}

// quoteValue quotes value for an error message. It redacts tokens before truncating, because a partial token would
// not be detected.
func quoteValue(value any) string {
	text, _ := Marshal(value) // value was decoded from JSON
	return Truncate(auth.RedactTokens(string(text)), 80)
}
