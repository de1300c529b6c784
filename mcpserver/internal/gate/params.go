package gate

import (
	"cmp"
	"encoding/json"
	"fmt"
	"reflect"
	"strconv"

	"github.com/dustin/go-humanize"
)

// tokenParam is the argument that every tool accepts. Handlers do not receive it.
const tokenParam = "session_id"

// A Param is one argument of a tool. It is declared as a struct field, which may
// be in an embedded struct, with these tags:
//
//	json      its name
//	doc       its description
//	brief     its description in [Tool.BuildBriefSchema], if any; "-" omits the argument
//	choices   "-" omits its valid values from that schema
//	required  "true" if it must be present and non-empty
//	min       the minimum of an integer
//	max       the maximum bytes of a string, items of a list, or value of a number
//	each      max for the items of a list
//	clamp     max for a count, which is clamped with a note instead of rejected
//
// The field is a string, bool, int, int64 or float64, or a pointer to or slice
// of one. A string type with a method Choices() []string accepts only those values.
// An int64 is an id. Every other string, list and number must declare its limit.
type Param struct {
	Name        string   `json:"-"`
	Required    bool     `json:"-"`
	Type        string   `json:"type"`
	Items       *Param   `json:"items,omitempty"`
	Description string   `json:"description,omitempty"`
	Choices     []string `json:"enum,omitempty"`
	Minimum     *int64   `json:"minimum,omitempty"`
	// Max is the argument's limit. The schema omits it to save context tokens, and because some clients would reject
	// a value that the server only clamps.
	Max       int64 `json:"-"`
	IsClamped bool  `json:"-"`
	// AcceptsName is true for a project ID that may be given as the project's name.
	AcceptsName bool `json:"-"`

	briefDescription  string
	omitsBriefChoices bool
	fieldIndex        []int
}

func parseParams(args reflect.Type) []Param {
	var params []Param
	for _, f := range reflect.VisibleFields(args) {
		if f.Anonymous {
			continue
		}
		p := newParam(f.Type)
		p.Name, p.Description, p.fieldIndex = f.Tag.Get("json"), f.Tag.Get("doc"), f.Index
		p.briefDescription, p.omitsBriefChoices = f.Tag.Get("brief"), f.Tag.Get("choices") == "-"
		p.Required = f.Tag.Get("required") == "true"
		if minimum, err := strconv.ParseInt(f.Tag.Get("min"), 10, 64); err == nil {
			p.Minimum = &minimum
		}
		p.IsClamped = f.Tag.Get("clamp") != ""
		p.setMax(cmp.Or(f.Tag.Get("clamp"), f.Tag.Get("max")))
		if p.Items != nil {
			p.Items.setMax(f.Tag.Get("each"))
		}
		params = append(params, p)
	}
	return params
}

func (p *Param) setMax(tag string) {
	if limit, err := strconv.ParseInt(tag, 10, 64); err == nil {
		p.Max = limit
	}
}

// maxID is the largest integer that every JSON library represents exactly.
const maxID = 1<<53 - 1

func newParam(t reflect.Type) Param {
	switch t.Kind() {
	case reflect.Pointer:
		return newParam(t.Elem())
	case reflect.Slice:
		return Param{Type: "array", Items: new(newParam(t.Elem()))}
	case reflect.Bool:
		return Param{Type: "boolean"}
	case reflect.Int64:
		return Param{Type: "integer", Max: maxID}
	case reflect.Int:
		return Param{Type: "integer"}
	case reflect.Float64:
		return Param{Type: "number"}
	case reflect.String:
		if enum, ok := reflect.TypeAssert[interface{ Choices() []string }](reflect.Zero(t)); ok {
			return Param{Type: "string", Choices: enum.Choices()}
		}
		return Param{Type: "string"}
	}
	panic(fmt.Sprintf("a tool's argument cannot be a %s", t))
}

// FormatLimit describes Max, or returns "" if there is none.
func (p *Param) FormatLimit() string {
	switch {
	case p.Max == 0:
		return ""
	case p.Type == "array":
		return humanize.Comma(p.Max) + " items"
	case p.Type == "string" && p.Max%1024 == 0:
		return fmt.Sprintf("%d KiB", p.Max/1024)
	case p.Type == "string":
		return humanize.Comma(p.Max) + " bytes"
	case p.Max == maxID:
		return "2^53-1"
	}
	return humanize.Comma(p.Max)
}

// BuildSchema returns the JSON Schema of the tool's arguments.
func (t *Tool) BuildSchema() json.RawMessage {
	token := Param{Name: tokenParam, Type: "string", Description: "Your token, if you were given one."}
	return buildSchema(append([]Param{token}, t.Params...), new(false))
}

func buildSchema(params []Param, additionalProperties *bool) json.RawMessage {
	schema := struct {
		Type       string           `json:"type"`
		Properties map[string]Param `json:"properties"`
		Required   []string         `json:"required,omitempty"`
		Additional *bool            `json:"additionalProperties,omitempty"`
	}{Type: "object", Properties: map[string]Param{}, Additional: additionalProperties}
	for _, p := range params {
		schema.Properties[p.Name] = p
		if p.Required {
			schema.Required = append(schema.Required, p.Name)
		}
	}
	text, _ := json.Marshal(schema) // strings and numbers cannot fail
	return text
}

func (t *Tool) listParamNames() []string {
	names := make([]string, len(t.Params))
	for i, p := range t.Params {
		names[i] = p.Name
	}
	return names
}
