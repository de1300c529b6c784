// Package hcl resolves Terraform configurations, in which each directory is a module.
package hcl

import (
	"cmp"
	"path"
	"strings"

	"tessera/internal/syntax"
	"tessera/search/internal/graph/qname"
	"tessera/search/internal/graph/resolve"
)

// Spec describes HCL.
var Spec = &resolve.Spec{Names: []string{"hcl"}, New: func(base resolve.Base) resolve.Language { return &language{base} }}

type language struct{ resolve.Base }

// ResolveRef searches the file's own module or, for module.NAME.var and module.NAME.output, the module that the block NAME calls.
func (l *language) ResolveRef(env *resolve.Env, ref *syntax.Ref) (resolve.Selection, bool) {
	f, dir, container := env.File, path.Dir(env.File.Path()), ref.Qualifier
	isModuleDir := func(other string) bool { return other == dir }
	if name, isModuleCall := strings.CutPrefix(qname.GetParent(container), "module."); isModuleCall {
		var moduleSource syntax.Import
		if block := l.Symbols.FindInDirectories(f, "module", name, isModuleDir); block.IsDefined() {
			moduleSource, _ = block.File.FindImport(name)
		}
		if !strings.HasPrefix(moduleSource.Path, ".") {
			return resolve.Selection{}, true // a registry module may be another project
		}
		dir, container = path.Join(dir, moduleSource.Path), qname.GetLast(container)
	}
	e := l.Symbols.FindInDirectories(f, container, ref.Name, isModuleDir)
	return resolve.Selection{Entity: cmp.Or(e, resolve.NewExternal(qname.Join(ref.Qualifier, ref.Name)))}, true
}
