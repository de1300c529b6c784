package search_test

import (
	"strings"
	"testing"

	"tessera/internal/fixture"
	"tessera/search"
)

var nestedFiles = files{"pkg/cart/cart.go": "// needle\n", "pkg/hidden/pay.go": "// needle\n", "main.go": ""}

func TestReadFileOfVisibleDirectoryHasHint(t *testing.T) {
	v := newTestProject(t, nestedFiles).openView("pkg/cart/**")
	getError := func(name string) string {
		_, err := v.ReadFile(t.Context(), search.ReadQuery{FilePath: name})
		return strings.ReplaceAll(err.Error(), name, "NAME")
	}
	fixture.AssertContains(t, getError("pkg/cart/"), "It is a directory", `find_files with path "pkg/cart"`)
	fixture.AssertEqual(t, "an out-of-scope directory", getError("pkg/hidden"), getError("pkg/absent"))
}

func TestGlobThatMatchesOnlyDirectoriesHasHint(t *testing.T) {
	project := newTestProject(t, nestedFiles)
	getNotes := func(v *search.View, q search.FilesQuery) string {
		page, err := v.FindFiles(t.Context(), q)
		fixture.Must(t, err)
		return strings.Join(page.Notes, "\n")
	}
	v := project.openView()
	fixture.AssertContains(t, getNotes(v, search.FilesQuery{Pattern: "pkg/*"}), `such as pkg/cart; pass "pkg/*/**"`)
	fixture.AssertContains(t, getNotes(v, search.FilesQuery{Pattern: "hid*"}), `such as pkg/hidden; pass "**/hid*/**"`)
	fixture.AssertNotContains(t, getNotes(v, search.FilesQuery{Path: "hid*", Language: "python"}), "only directories")
	fixture.AssertNotContains(t, getNotes(project.openView("pkg/cart/**"), search.FilesQuery{Pattern: "hid*"}), "only directories")
}
