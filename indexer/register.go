package indexer

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"tessera/ignore"
	"tessera/indexer/internal/checkout"
	"tessera/indexer/internal/walk"
	"tessera/internal/settings"
	"tessera/internal/store/catalog"
	"tessera/internal/util/pathutil"
	"tessera/schema/record"
)

// ErrRefused is wrapped by the errors for an invalid project path or name.
var ErrRefused = errors.New("cannot register")

// A Project is a registered directory.
type Project struct {
	ID   int64
	Name string
	// Path is absolute, with symbolic links resolved.
	Path string
	// Added is false if the directory was already registered.
	Added bool
	// Warnings name the projects that contain this one, or that it contains.
	Warnings []string
}

// Register makes the directory at path a project, without indexing it. The same resolved path always returns the
// same project. The default name is the directory's base name, prefixed with its parent's if that name is taken.
func (ix *Indexer) Register(ctx context.Context, path, name string) (Project, error) {
	root, err := ix.resolveRoot(path)
	if err != nil {
		return Project{}, fmt.Errorf("%w %q: %w", ErrRefused, path, err)
	}
	names := listDefaultNames(root)
	if name != "" {
		if err := checkName(name); err != nil {
			return Project{}, fmt.Errorf("%w %q: %w", ErrRefused, path, err)
		}
		names = []string{name}
	}
	if _, err := ix.findProjectAt(ctx, root); err != nil {
		return Project{}, err
	}
	row, added, err := ix.addProject(ctx, root, names)
	if errors.Is(err, catalog.ErrNameTaken) {
		return Project{}, fmt.Errorf("%w %q: the name %q is taken; choose another", ErrRefused, path, names[0])
	}
	if err != nil {
		return Project{}, err
	}
	project := Project{ID: row.ID, Name: row.Name, Path: row.Path, Added: added}
	if added {
		project.Warnings, err = ix.warnOfNesting(ctx, row)
	} else if name != "" && name != row.Name {
		project.Warnings = []string{fmt.Sprintf("the directory is already registered as %q, and keeps that name", row.Name)}
	}
	return project, err
}

// findProjectAt returns the project whose directory is root, or the zero value. If root was the path
// of a worktree that no longer exists, it removes that project, so that its tokens cannot read the successor.
func (ix *Indexer) findProjectAt(ctx context.Context, root string) (record.Project, error) {
	project, err := ignoreNotFound(ix.store.Catalog.GetProjectByPath(ctx, root))
	if err != nil || !checkout.IsRemoved(project) {
		return project, err
	}
	return ignoreNotFound(record.Project{}, ix.writer.Remove(ctx, project.ID))
}

func (ix *Indexer) addProject(ctx context.Context, root string, names []string) (_ record.Project, added bool, _ error) {
	row, added, err := ix.store.Catalog.AddProject(ctx, root, names)
	if err == nil && added {
		err = ix.store.Catalog.SetCheckout(ctx, row.ID, checkout.Identify(root))
	}
	if err == nil && added {
		err = ix.inheritEncoding(ctx, row.ID)
	}
	return row, added, err
}

// inheritEncoding copies the encoding setting to a new project from another checkout of its repository.
func (ix *Indexer) inheritEncoding(ctx context.Context, project int64) error {
	siblings, err := ix.store.Catalog.ListSiblings(ctx, project)
	if err != nil || len(siblings) == 0 {
		return err
	}
	values, err := settings.Load(ctx, ix.store.Catalog)
	for _, sibling := range siblings {
		if name := values.GetIgnoreOptions(sibling.ID).Encoding; name != "" {
			return settings.Set(ctx, ix.store.Catalog, settings.Encoding, project, name)
		}
	}
	return err
}

func (ix *Indexer) resolveRoot(path string) (string, error) {
	if path == "" {
		return "", errors.New("pass the path of a directory")
	}
	root, err := pathutil.Resolve(path)
	if errors.Is(err, os.ErrNotExist) {
		return "", errors.New("no such directory; check the path")
	}
	if err != nil {
		return "", err
	}
	info, err := os.Stat(root)
	switch {
	case err != nil:
		return "", err
	case !info.IsDir():
		return "", errors.New("it is not a directory; pass the directory that contains it")
	case filepath.Dir(root) == root:
		return "", errors.New("it is the root of the file system; pass a project's directory")
	case isHomeDirectory(info):
		return "", errors.New("it is the home directory; pass a project's directory")
	case isInKeyDirectory(root) || isInKeyDirectory(filepath.Clean(path)): // .ssh itself may be a symbolic link
		return "", errors.New("it is inside a key directory (.ssh, .aws or .gnupg), which is never indexed")
	case pathutil.Contains(ix.store.Dir, root):
		return "", errors.New("it is inside Tessera's data directory, which is never indexed")
	}
	return root, nil
}

func isHomeDirectory(dir os.FileInfo) bool {
	home, _ := os.UserHomeDir() // if it is unknown, Stat fails
	info, err := os.Stat(home)
	return err == nil && os.SameFile(dir, info)
}

func isInKeyDirectory(path string) bool {
	return slices.ContainsFunc(strings.Split(strings.ToLower(filepath.ToSlash(path)), "/"), func(name string) bool {
		return name == ".ssh" || name == ".aws" || name == ".gnupg"
	})
}

func checkName(name string) error {
	const maxNameBytes = 200
	if _, err := strconv.ParseInt(name, 10, 64); err == nil {
		return fmt.Errorf("the name %q is ambiguous with a project id; add a letter to it", name)
	}
	if len(name) > maxNameBytes || !utf8.ValidString(name) || strings.TrimSpace(name) == "" || strings.ContainsFunc(name, unicode.IsControl) {
		return fmt.Errorf("a name must be printable text of at most %d bytes; choose another", maxNameBytes)
	}
	return nil
}

// listDefaultNames returns candidate names in order of preference: web, shop-web, src-shop-web and so on.
func listDefaultNames(root string) (names []string) {
	var name string
	for dir := root; filepath.Dir(dir) != dir; dir = filepath.Dir(dir) {
		name = strings.TrimSuffix(sanitizeName(filepath.Base(dir))+"-"+name, "-")
		if checkName(name) == nil {
			names = append(names, name)
		}
	}
	return append(names, sanitizeName(root))
}

func sanitizeName(name string) string {
	return strings.Join(strings.FieldsFunc(pathutil.EscapeInvalidUTF8(name), unicode.IsControl), " ")
}

func (ix *Indexer) warnOfNesting(ctx context.Context, added record.Project) (warnings []string, err error) {
	projects, err := ix.store.Catalog.ListProjects(ctx)
	for _, other := range projects {
		inner, outer := added, other
		if pathutil.Contains(inner.Path, outer.Path) {
			inner, outer = outer, inner
		}
		if other.ID != added.ID && !other.OnOtherHost && pathutil.Contains(outer.Path, inner.Path) && indexesDirectory(outer.Path, inner.Path) {
			warnings = append(warnings, fmt.Sprintf(
				"project %q is inside project %q, whose tokens can read it; to prevent that, list it in the outer .tesseraignore",
				inner.Name, outer.Name))
		}
	}
	return warnings, err
}

// indexesDirectory reports whether the project at outer indexes the directory inner. It returns true if the rules
// cannot be read.
func indexesDirectory(outer, inner string) bool {
	rules, err := ignore.New(outer)
	if err != nil {
		return true
	}
	rel, _ := filepath.Rel(outer, inner) // both are absolute
	match, err := rules.Check(filepath.ToSlash(rel), true)
	return err != nil || !match.Ignored || match.Descend
}

// CountFiles counts the files under path that are not ignored. It stops early, and returns limit+1, if there are
// more than limit.
func (ix *Indexer) CountFiles(ctx context.Context, path string, limit int) (int, error) {
	root, err := ix.resolveRoot(path)
	if err != nil {
		return 0, fmt.Errorf("%w %q: %w", ErrRefused, path, err)
	}
	values, err := settings.Load(ctx, ix.store.Catalog)
	if err != nil {
		return 0, err
	}
	tree, err := walk.Open(root, ix.store.Dir, values.GetIgnoreOptions(0))
	if err != nil {
		return 0, err
	}
	defer tree.Close()
	listing, err := tree.Scan(ctx, []string{"."}, max(limit, 1))
	return min(len(listing.Files), limit+1), err
}
