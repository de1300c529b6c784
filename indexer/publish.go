package indexer

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"tessera/indexer/internal/checkout"
	"tessera/indexer/internal/update"
	"tessera/indexer/internal/watch"
	"tessera/internal/render"
	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

// Publish combines [Indexer.Register] and [Indexer.Update], except that a team identifies a project by name. If name
// belongs to another directory, on any host, path replaces that directory: the project keeps its id and tokens, only
// the differences are stored, and the returned Project has a warning.
//
// The default name is that of the directory's project, or else the directory's base name. With a default name,
// another directory is replaced only if both are clones of the same repository.
func (ix *Indexer) Publish(ctx context.Context, path, name string, opts UpdateOptions) (Project, Report, error) {
	root, err := ix.resolveRoot(path)
	if err == nil && name != "" {
		err = checkName(name)
	}
	if err != nil {
		return Project{}, Report{}, fmt.Errorf("%w %q: %w", ErrRefused, path, err)
	}
	p := &publication{Indexer: ix, root: root, name: name, checkout: checkout.Identify(root)}
	err = p.findOrAddProject(ctx)
	if errors.Is(err, catalog.ErrNameTaken) { // another host added it concurrently
		err = p.findOrAddProject(ctx)
	}
	if err != nil {
		return Project{}, Report{}, err
	}
	report, err := ix.runAndReport(ctx, update.Job{Project: p.project.ID, Full: opts.Full, Progress: opts.Progress, Prepare: p.attachDirectory})
	return p.project, report, err
}

// A publication is the state of one call of Publish.
type publication struct {
	*Indexer
	root, name string
	checkout   record.Checkout
	project    Project
}

// findOrAddProject sets p.project.
func (p *publication) findOrAddProject(ctx context.Context) error {
	db := p.store.Catalog
	atPath, err := p.findProjectAt(ctx, p.root)
	if err != nil {
		return err
	}
	name := cmp.Or(p.name, atPath.Name, listDefaultNames(p.root)[0])
	byName, err := ignoreNotFound(db.GetProjectByName(ctx, name))
	if err != nil {
		return err
	}
	// In a local store, only a project restored from a team's backup is identified by name.
	if !p.store.IsTeam() && (atPath.ID != 0 || !byName.OnOtherHost || byName.IsRemote()) {
		p.project, err = p.Register(ctx, p.root, p.name)
		return err
	}
	if err := p.checkReplacement(byName); err != nil {
		return err
	}
	if atPath.ID != 0 && atPath.ID != byName.ID {
		if err := p.detachDirectory(ctx, atPath, name); err != nil {
			return err
		}
	}
	if byName.ID == 0 {
		byName, p.project.Added, err = p.addProject(ctx, p.root, []string{name})
	}
	if err == nil && p.project.Added {
		var warnings []string
		warnings, err = p.warnOfNesting(ctx, byName)
		p.project.Warnings = append(p.project.Warnings, warnings...)
	}
	p.project.ID, p.project.Name, p.project.Path = byName.ID, byName.Name, p.root
	return err
}

func ignoreNotFound(p record.Project, err error) (record.Project, error) {
	if errors.Is(err, catalog.ErrNotFound) {
		return record.Project{}, nil
	}
	return p, err
}

// checkReplacement returns an error unless this publication may become the content of the existing project.
func (p *publication) checkReplacement(existing record.Project) error {
	isSameDirectory := !existing.OnOtherHost && existing.Path == p.root
	switch {
	case existing.IsRemote():
		return fmt.Errorf("%w %q: project %q comes from a git URL, and workers update it; choose another name with --name", ErrRefused, p.root, existing.Name)
	case existing.ID == 0, p.name != "", checkout.HaveSameOrigin(existing.Checkout, p.checkout),
		isSameDirectory && !checkout.IsOtherRepository(existing.Checkout, p.checkout):
		return nil
	}
	return fmt.Errorf("%w %q: project %q was indexed from another repository or directory, at %s; choose another name with --name, or pass --name %s to replace it",
		ErrRefused, p.root, existing.Name, existing.FormatSource(), render.QuoteShell(existing.Name))
}

// detachDirectory removes p.root from its previous project, as when a CI job reuses another job's workspace.
// Otherwise this host's next refresh would index these files into that project.
func (p *publication) detachDirectory(ctx context.Context, previous record.Project, name string) error {
	unlock, err := p.store.LockProject(ctx, previous.ID, true)
	if err != nil {
		return err
	}
	defer unlock()
	previous, err = p.store.Catalog.GetProject(ctx, previous.ID)
	if err != nil || previous.OnOtherHost || previous.Path != p.root {
		return err
	}
	p.addWarning("this directory is now published as %q; its previous project %q keeps its last index", name, previous.Name)
	return p.store.Catalog.MoveProject(ctx, previous.ID, "")
}

// attachDirectory makes p.root the project's directory. It runs under the update lock, so that two hosts that
// publish concurrently each index their own directory.
func (p *publication) attachDirectory(ctx context.Context) error {
	db := p.store.Catalog
	previous, err := db.GetProject(ctx, p.project.ID)
	if err != nil {
		return err
	}
	if err := p.checkReplacement(previous); err != nil {
		return err
	}
	if !previous.OnOtherHost && previous.Path == p.root {
		if !checkout.IsOtherRepository(previous.Checkout, p.checkout) {
			return nil
		}
		return db.SetCheckout(ctx, previous.ID, p.checkout)
	}
	p.addWarning("this directory replaces %s as project %q", previous.FormatSource(), previous.Name)
	if err := db.MoveProject(ctx, previous.ID, p.root); err != nil {
		return err
	}
	watch.RequestScan(p.store, previous.ID)
	return errors.Join(db.SetCheckout(ctx, previous.ID, p.checkout), db.SetWatchWarning(ctx, previous.ID, ""))
}

func (p *publication) addWarning(format string, args ...any) {
	p.project.Warnings = append(p.project.Warnings, fmt.Sprintf(format, args...))
}
