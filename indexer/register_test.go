package indexer_test

import (
	"errors"
	"os"
	"strings"
	"testing"

	"tessera/indexer"
	"tessera/internal/fixture"
)

func TestRegisterRejectsInvalidPathsAndNames(t *testing.T) {
	p := newIndexedProject(t, files{"a.txt": "", "../other/a": "", "../.ssh/keys/a": "", "../.AWS/a": "", "../dotfiles/gpg/a": ""})
	p.tree.Link("../home", os.Getenv("HOME"))
	p.tree.Link("../innocent", ".ssh/keys")
	p.tree.Link("../.gnupg", "dotfiles/gpg")
	other := p.tree.Path("../other")
	for _, c := range []struct{ path, name, expected string }{
		{"", "", "pass the path"},
		{p.tree.Path("absent"), "", "no such directory"},
		{p.tree.Path("a.txt"), "", "not a directory"},
		{"/", "", "root of the file system"},
		{os.Getenv("HOME"), "", "home directory"},
		{p.tree.Path("../home"), "", "home directory"},
		{p.tree.Path("../.ssh/keys"), "", "key directory"},
		{p.tree.Path("../.AWS"), "", "key directory"},
		{p.tree.Path("../innocent"), "", "key directory"},
		{p.tree.Path("../.gnupg"), "", "key directory"},
		{p.dir, "", "data directory"},
		{p.dir + "/projects", "", "data directory"},
		{other, "app", `"app" is taken`},
		{other, "42", "ambiguous with a project id"},
		{other, " ", "printable text"},
		{other, "a\nb", "printable text"},
		{other, strings.Repeat("n", 201), "at most 200"},
	} {
		_, err := p.Register(t.Context(), c.path, c.name)
		if !errors.Is(err, indexer.ErrRefused) || !strings.Contains(err.Error(), c.expected) {
			t.Errorf("Register(%q, %q) = %v, expected a refusal with %q", c.path, c.name, err, c.expected)
		}
	}
}

func TestDefaultNames(t *testing.T) {
	s, top := newStore(t), fixture.NewTree(t, "top", nil)
	for _, c := range [][2]string{
		{"web", "web"}, {"shop/web", "shop-web"}, {"old/shop/web", "old-shop-web"}, {"archive/2024", "archive-2024"}, {"two\nlines", "two lines"},
	} {
		p, err := s.Register(t.Context(), top.Sub(c[0], nil).Dir, "")
		if err != nil || p.Name != c[1] || !p.Added {
			t.Errorf("%q: got %+v, %v; expected the name %q", c[0], p, err, c[1])
		}
	}
}

func TestTheSameRealPathIsTheSameProject(t *testing.T) {
	p := newProject(t, files{"src/a.txt": ""})
	p.tree.Link("../alias", "app")
	p.tree.Link("../shortcut", "app/src")
	t.Chdir(p.tree.Path(".."))
	for _, path := range []string{"app", "./app/", "alias", "shortcut/.."} {
		again, err := p.Register(t.Context(), path, "renamed")
		if err != nil || again.ID != p.id || again.Added || again.Name != "app" || again.Path != p.tree.Dir {
			t.Errorf("%s: got %+v, %v", path, again, err)
		}
		assertContains(t, strings.Join(again.Warnings, "\n"), `already registered as "app"`)
	}
}

func TestNestedProjectProducesWarning(t *testing.T) {
	s, top := newStore(t), fixture.NewTree(t, "top", files{".tesseraignore": "hidden/\n"})
	for _, c := range [][2]string{
		{"first", ""}, {".", `"first" is inside project "top"`}, {"second", `"second" is inside project "top"`}, {"hidden", ""}, {"../top2", ""},
	} {
		p, err := s.Register(t.Context(), top.Sub(c[0], nil).Dir, "")
		must(t, err)
		if actual := strings.Join(p.Warnings, "\n"); !strings.Contains(actual, c[1]) || c[1] == "" && actual != "" {
			t.Errorf("%s: warned %q, expected %q", c[0], actual, c[1])
		}
	}
}

func TestCountFilesStopsAtTheLimit(t *testing.T) {
	s, tree := newStore(t), fixture.NewTree(t, "app", generateFiles(10, 1))
	tree.Write("node_modules/a.js", "")
	for limit, expected := range map[int]int{0: 1, 3: 4, 10: 10, 100: 10} {
		if actual, err := s.CountFiles(t.Context(), tree.Dir, limit); actual != expected || err != nil {
			t.Errorf("limit %d: got %d, %v; expected %d", limit, actual, err, expected)
		}
	}
}
