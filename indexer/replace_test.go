package indexer_test

import (
	"fmt"
	"testing"

	"tessera/indexer"
	"tessera/internal/fixture"
	"tessera/search"
)

func TestWorktreeAddedAtRemovedWorktreesPathIsNewProject(t *testing.T) {
	for name, detect := range map[string]func(previous testProject){
		"registration": func(testProject) {},
		"update": func(previous testProject) {
			fixture.AssertContains(t, previous.updateExpectingError(), "removed its worktree")
		},
		"publication": func(previous testProject) {
			_, _, err := previous.Publish(t.Context(), previous.tree.Dir, "", indexer.UpdateOptions{})
			must(t, err)
		},
	} {
		t.Run(name, func(t *testing.T) {
			main := newRepository(t, files{"a.txt": "one\n"})
			previous := main.addWorktree("task")
			previous.update()
			main.tree.Git("worktree", "remove", "../task")
			main.tree.Git("worktree", "add", "-b", "payroll", "../task")
			detect(previous)
			if current := main.register(previous.tree); current.id == previous.id || previous.exists() {
				t.Errorf("project %d still exists, and the new worktree is project %d", previous.id, current.id)
			}
		})
	}
}

func TestChangesDoesNotReadSuccessorWorktree(t *testing.T) {
	main := newRepository(t, files{"a.txt": "one\n"})
	previous := main.addWorktree("task")
	previous.update()
	main.tree.Git("worktree", "remove", "../task")
	main.tree.Git("worktree", "add", "-b", "payroll", "../task")
	view := previous.openView()
	defer view.Close()
	page, err := view.Changes(t.Context(), search.ChangesQuery{Revision: "HEAD"})
	fixture.AssertContains(t, fmt.Sprint(page.Notes, err), "another checkout")
}

func TestDirectoryAtMovedWorktreesPathIsNewProject(t *testing.T) {
	main := newRepository(t, files{"a.txt": "one\n"})
	previous := main.addWorktree("task")
	previous.update()
	main.tree.Git("worktree", "move", "../task", "../moved")
	if current := main.register(main.tree.Sub("../task", files{"pay.txt": "salaries\n"})); current.id == previous.id {
		t.Errorf("the new directory has the worktree's project id %d", current.id)
	}
}

func TestWorktreeKeepsItsProjectAfterBranchSwitch(t *testing.T) {
	p := newRepository(t, files{"a.txt": "one\n"}).addWorktree("task")
	p.update()
	p.tree.Git("switch", "--create", "other")
	fixture.AssertEqual(t, "project id", p.register(p.tree).id, p.id)
}

func TestCloneOfOtherRepositoryAtSamePathNeedsConfirmation(t *testing.T) {
	p := newProject(t, nil)
	clone := func(name string) {
		p.tree.Remove(".")
		p.tree.Sub(".", nil).Git("init")
		p.update() // as a watcher does during `git clone`
		p.tree.Git("remote", "add", "origin", "https://example.com/"+name)
		p.tree.Write("a.txt", name+"\n")
	}
	clone("shop")
	p.update()
	p.tree.Git("remote", "set-url", "origin", "https://example.com/renamed")
	p.update()
	clone("renamed")
	p.update()

	clone("payroll")
	fixture.AssertContains(t, p.updateExpectingError(), "another repository", "tessera project move")
	_, _, err := p.Publish(t.Context(), p.tree.Dir, "", indexer.UpdateOptions{})
	fixture.AssertContains(t, fmt.Sprint(err), "another repository")
	p.assertFiles()

	_, err = p.Move(t.Context(), p.id, p.tree.Dir)
	must(t, err)
	p.update()
	p.assertGrep(".", "a.txt:1:payroll")
}
