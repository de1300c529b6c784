package console

import (
	"net/http"
	"strings"
	"testing"

	"tessera/internal/fixture"
)

func TestWorktreesAreGroupedUnderTheirRepository(t *testing.T) {
	v := signIn(t)
	root := fixture.NewTree(t, "code", nil)
	v.Root = root.Dir
	for _, name := range []string{"shop", "till"} {
		tree := root.Sub(name, fixture.Files{"a.txt": name})
		tree.Git("init")
		tree.Commit()
		tree.Git("worktree", "add", "-b", "fix/<"+name+">", "../"+name+"-fix")
		v.Index(name + "-fix")
		if name == "shop" {
			v.Index(name)
		}
	}
	page := v.get("projects").assertPage(http.StatusOK, "Projects 6", "shop ready branch main", "1 worktree of", "shop-fix ready branch fix/<shop>", "till-fix ready")
	if strings.Index(page.body, "<h2>shop<") > strings.Index(page.body, "<h2>shop-fix<") {
		t.Error("the worktree comes before its main checkout")
	}
}
