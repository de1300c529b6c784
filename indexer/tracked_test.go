package indexer_test

import "testing"

func TestIndexIncludesTrackedFiles(t *testing.T) {
	content := files{".gitignore": "*.gen.go\n.env\n", "api.gen.go": "", ".env": "", "shop/vendor/Supplier.java": ""}
	runInEachMode(t, content, func(_ *testing.T, p testProject, refreshIndex func()) {
		p.tree.Git("init")
		refreshIndex()
		p.assertFiles()

		p.tree.Git("add", "--force", ".")
		refreshIndex()
		p.assertFiles("api.gen.go", "shop/vendor/Supplier.java")

		p.tree.Git("rm", "--cached", "api.gen.go")
		refreshIndex()
		p.assertFiles("shop/vendor/Supplier.java")

		p.tree.Write("shop/pom.xml", "")
		refreshIndex()
		p.assertFiles("shop/pom.xml")
	})
}
