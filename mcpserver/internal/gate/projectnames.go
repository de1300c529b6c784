package gate

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"tessera/auth"
)

// projectParams lists the arguments of a query tool that accept project names as well as IDs.
var projectParams = []string{"project_id", "project_ids"}

// allowProjectNames marks the parameters of t that accept names.
func (t *Tool) allowProjectNames() {
	for i := range t.Params {
		p := &t.Params[i]
		if t.Level != auth.Project || !slices.Contains(projectParams, p.Name) {
			continue
		}
		if p.Items != nil {
			p = p.Items
		}
		p.AcceptsName = true
	}
}

// MarshalJSON returns the JSON Schema of p.
func (p Param) MarshalJSON() ([]byte, error) {
	type schema Param // has no methods
	if !p.AcceptsName {
		return json.Marshal(schema(p))
	}
	// Some model APIs reject a list of types, but all accept anyOf.
	return json.Marshal(struct {
		AnyOf       []schema `json:"anyOf"`
		Description string   `json:"description,omitempty"`
	}{[]schema{{Type: p.Type}, {Type: "string"}}, p.Description})
}

// resolveProjectNames returns the call's arguments with each project name replaced by an ID. A name that is unknown
// or out of scope becomes an ID that no project has, so both have the same reply.
func (c *Call) resolveProjectNames(ctx context.Context, t *Tool) (arguments, error) {
	resolved := c.args
	for _, p := range t.Params {
		if !p.AcceptsName && (p.Items == nil || !p.Items.AcceptsName) {
			continue
		}
		values, err := coerceToList(c.args[p.Name])
		if err != nil || !slices.ContainsFunc(values, isProjectName) {
			continue // decodeArguments reports an invalid value
		}
		if values, err = c.replaceNames(ctx, values); err != nil {
			return nil, err
		}
		resolved = maps.Clone(resolved)
		if resolved[p.Name] = values; p.Items == nil && len(values) == 1 {
			resolved[p.Name] = values[0]
		}
	}
	return resolved, nil
}

func (c *Call) replaceNames(ctx context.Context, values []any) ([]any, error) {
	projects, err := c.Auth.ListProjects(ctx, c.Session)
	if err != nil {
		return nil, err
	}
	resolver := auth.Resolver{Caller: c.Session, Projects: projects}
	values = slices.Clone(values)
	var unknownNames []string
	for i, value := range values {
		if !isProjectName(value) {
			continue
		}
		project, err := resolver.FindProject(value.(string))
		if errors.Is(err, auth.ErrNotFound) {
			project.ID, unknownNames = maxID, append(unknownNames, value.(string))
		} else if err != nil {
			return nil, err
		}
		values[i] = json.Number(strconv.FormatInt(project.ID, 10))
	}
	if len(unknownNames) > 0 && len(unknownNames) < len(values) { // otherwise selectProjects adds a note
		c.AddNotes(fmt.Sprintf("No project in scope has a name in %s; status lists those that are in scope.", quoteValue(unknownNames)))
	}
	return values, nil
}

// isProjectName reports whether value is a string other than an ID. A project's name is never an integer.
func isProjectName(value any) bool {
	text, _ := value.(string)
	_, err := strconv.ParseInt(strings.TrimSpace(text), 10, 64)
	return text != "" && err != nil
}
