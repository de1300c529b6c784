package e2e

import (
	"encoding/json"
	"strings"
	"testing"

	"tessera/internal/fixture"
)

func TestFormatTextIsTheDefaultOverEveryTransport(t *testing.T) {
	env := newTwoProjectEnv(t)
	token := env.createToken("worker", "--project", "web")
	worker, text, plain := env.withToken(token), env.startGateway("--format", "text"), env.startGateway()
	grepArgs := toolArgs{"pattern": "hello"}
	for name, a := range map[string]*agent{
		"stdio":                   worker.serve("--format", "text"),
		"--http":                  text.dial(token),
		"--remote":                worker.serve("--remote", plain.url, "--format", "text"),
		"--remote, to a text one": worker.serve("--remote", text.url),
	} {
		if actual := a.call("grep", grepArgs); !strings.HasPrefix(actual, "a.txt\n1:hello") {
			t.Errorf("%s: got %q", name, actual)
		}
		fixture.AssertContains(t, a.call("grep", toolArgs{"pattern": "hello", "output_format": "json"}), `"file_path":"a.txt"`)
		listed, err := json.Marshal(a.tools)
		fixture.Must(t, err)
		if len(listed) > 8000 {
			t.Errorf("%s: the tool list has %d bytes", name, len(listed))
		}
	}
	for _, a := range []*agent{worker.serve(), plain.dial(token), worker.serve("--remote", text.url, "--format", "json")} {
		fixture.AssertElements(t, "grep", a.callListWhenFresh("grep", grepArgs).listPaths(), "web/a.txt")
	}
}
