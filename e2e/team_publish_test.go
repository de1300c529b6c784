//go:build unix

package e2e

import (
	"testing"

	"tessera/internal/fixture"
)

// addOrigin adds git metadata with a fixed origin URL to content.
func addOrigin(content files) files {
	content[".git/HEAD"] = "ref: refs/heads/main\n"
	content[".git/config"] = "[remote \"origin\"]\n\turl = https://example.com/shop/web.git\n"
	return content
}

func TestUnrelatedDirectoryDoesNotReplaceTeamProjectOfSameName(t *testing.T) {
	first := newTestEnv(t).joinTeam()
	first.indexProject("svc", files{"a.txt": "hello from the shop\n"})
	reader := first.withToken(first.createToken("reader", "--project", "svc"))
	second, other := first.newHost(), fixture.NewTree(t, "svc", files{"b.txt": "hello from payroll\n"})

	fixture.AssertContains(t, second.mustFail("index", other.Dir), "another repository or directory", "--name svc")
	fixture.AssertContains(t, reader.mustRun("grep", "hello"), "the shop")
	second.mustRun("index", other.Dir, "--name", "svc")
	fixture.AssertContains(t, reader.mustRun("grep", "hello"), "payroll")
}
