package baseline

import (
	"bytes"
	"context"
	"encoding/json"
	"os/exec"
	"slices"
	"strings"

	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/cmd/tessera-bench/internal/require"
)

// A Tag is a definition that Universal Ctags lists.
type Tag struct {
	Name     string `json:"name"`
	Path     string `json:"path"`
	Line     int    `json:"line"`
	Kind     string `json:"kind"`
	Language string `json:"language"`
	Extras   string `json:"extras"`
}

// definitionKinds are the Ctags kinds of functions, methods and types. A LANGUAGE: prefix restricts a kind to one
// language.
var definitionKinds = strings.Fields(`function func generator method methodSpec singletonMethod getter setter Python:member
	class struct union enum interface trait protocol annotation type typedef typealias talias TypeScript:alias`)

func (t Tag) isNamedDefinition() bool {
	// Ctags generates names for anonymous definitions, and does not always flag them.
	isAnonymous := strings.Contains(t.Extras, "anonymous") || strings.HasPrefix(t.Name, "__anon") ||
		strings.HasPrefix(t.Name, "AnonymousFunction") || strings.HasPrefix(t.Name, "AnonymousClass")
	return !isAnonymous && (slices.Contains(definitionKinds, t.Kind) || slices.Contains(definitionKinds, t.Language+":"+t.Kind))
}

// ListDefinitions returns the named functions, methods and types in files, which are relative to dir.
func ListDefinitions(ctx context.Context, ctags, dir string, files []string) (tags []Tag) {
	cmd := exec.CommandContext(ctx, ctags, "--options=NONE", "--output-format=json", "--fields=+nlE", "--sort=no", "-f", "-", "-L", "-")
	cmd.Dir, cmd.Stdin = dir, strings.NewReader("./"+strings.Join(files, "\n./")+"\n")
	out, _, err := measure.Run(cmd)
	for line := range bytes.Lines(require.Value(out, err)) {
		var tag Tag
		require.True(json.Unmarshal(line, &tag) == nil, "%s wrote %q, which is not JSON", ctags, line)
		tag.Path = strings.TrimPrefix(tag.Path, "./")
		if tag.isNamedDefinition() {
			tags = append(tags, tag)
		}
	}
	return tags
}
