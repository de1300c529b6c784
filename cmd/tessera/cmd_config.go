package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/indexer"
	"tessera/internal/settings"
	"tessera/schema/record"
)

func newConfigCommand(a *app) *cobra.Command {
	names := settings.ListNames()
	cmd := newParentCommand("config", "Show and change the settings that all processes share",
		bindCommand(a, runConfigList, &cobra.Command{
			Use: "list", Short: "List the settings, with the source of each value", Example: "  tessera config list", Args: cobra.NoArgs,
		}),
		bindCommand(a, runConfigGet, &cobra.Command{
			Use: "get NAME", Short: "Print a setting's value", Example: "  tessera config get audit-days", Args: cobra.ExactArgs(1), ValidArgs: names,
		}),
		bindCommand(a, runConfigSet, &cobra.Command{
			Use: "set NAME VALUE", Short: "Set a setting's value, overriding any environment variable", Args: cobra.ExactArgs(2), ValidArgs: names,
			Example: "  tessera config set audit-days 365\n  tessera config set index-secret-named-source true --project web",
		}),
		bindCommand(a, runConfigUnset, &cobra.Command{
			Use: "unset NAME", Short: "Reset a setting to its default", Example: "  tessera config unset audit-days", Args: cobra.ExactArgs(1), ValidArgs: names,
		}))
	var long strings.Builder
	long.WriteString(`Show and change the settings that all processes share. A value from "config set" takes
precedence over the environment variable last passed to "tessera index". Servers store
a variable only if it retains more data, and queries never do.
`)
	for _, s := range settings.All {
		fmt.Fprintf(&long, "\n  %-26s %s", s.Name, s.Doc)
	}
	cmd.Long = long.String()
	return cmd
}

// A settingRow is the printed value of a setting.
type settingRow struct {
	Name    string          `json:"name"`
	Value   string          `json:"value"`
	Source  settings.Source `json:"source"`
	Project string          `json:"project,omitempty"`
}

func newSettingRow(values settings.Values, s *settings.Setting, p record.Project) settingRow {
	value, source := values.Get(s, p.ID)
	return settingRow{s.Name, value, source, p.Name}
}

func runConfigList(ctx context.Context, a *app, opts *jsonOptions, _ []string) error {
	r, err := a.newAdminResolver(ctx)
	if err != nil {
		return err
	}
	values, err := settings.Load(ctx, a.getStore().Catalog)
	if err != nil {
		return err
	}
	var rows []settingRow
	for _, s := range settings.All {
		rows = append(rows, newSettingRow(values, s, record.Project{}))
		for _, p := range r.Projects {
			if row := newSettingRow(values, s, p); s.PerProject && row.Source == settings.FromSet {
				rows = append(rows, row)
			}
		}
	}
	printList(a.stdout, opts.asJSON, rows, "NAME\tVALUE\tSOURCE\tPROJECT", func(row settingRow) []any { return []any{row.Name, row.Value, row.Source, row.Project} })
	return nil
}

type configOptions struct{ project string }

func (o *configOptions) addFlags(flags *pflag.FlagSet) {
	flags.StringVar(&o.project, "project", "", "the `project`, for a per-project setting")
}

// resolveSetting returns the setting called name and its project, which is zero for a store-wide setting.
func (o *configOptions) resolveSetting(ctx context.Context, a *app, name string) (s *settings.Setting, p record.Project, err error) {
	switch s, err = settings.Find(name); {
	case err != nil:
	case s.PerProject && o.project == "":
		err = a.newUsageError("%s is a per-project setting; pass --project", s.Name)
	case !s.PerProject && o.project != "":
		err = a.newUsageError("%s is the same for all projects; omit --project", s.Name)
	case s.PerProject:
		var r resolver
		if r, err = a.newAdminResolver(ctx); err == nil {
			p, err = r.resolveProject(o.project)
		}
	}
	return s, p, err
}

type configGetOptions struct {
	jsonOptions
	configOptions
}

func (o *configGetOptions) addFlags(flags *pflag.FlagSet) {
	o.jsonOptions.addFlags(flags)
	o.configOptions.addFlags(flags)
}

func runConfigGet(ctx context.Context, a *app, opts *configGetOptions, args []string) error {
	s, p, err := opts.resolveSetting(ctx, a, args[0])
	if err != nil {
		return err
	}
	values, err := settings.Load(ctx, a.getStore().Catalog)
	if row := newSettingRow(values, s, p); err == nil {
		a.stdout.printResult(opts.asJSON, row, "%s", row.Value)
	}
	return err
}

func runConfigSet(ctx context.Context, a *app, opts *configOptions, args []string) error {
	s, p, err := opts.resolveSetting(ctx, a, args[0])
	if err != nil {
		return err
	}
	if err := settings.Set(ctx, a.getStore().Catalog, s, p.ID, args[1]); err != nil {
		return err
	}
	return a.updateOutdatedProjects(ctx)
}

func runConfigUnset(ctx context.Context, a *app, opts *configOptions, args []string) error {
	s, p, err := opts.resolveSetting(ctx, a, args[0])
	if err != nil {
		return err
	}
	if err := settings.Unset(ctx, a.getStore().Catalog, s, p.ID); err != nil {
		return err
	}
	return a.updateOutdatedProjects(ctx)
}

// updateOutdatedProjects applies a changed setting immediately, so that newly excluded files leave the index before the next query.
func (a *app) updateOutdatedProjects(ctx context.Context) error {
	projects, err := a.getStore().Catalog.ListProjects(ctx)
	for _, p := range projects {
		if p.State != record.Outdated || p.OnOtherHost || !isDirectory(p.Path) {
			continue
		}
		if _, updateErr := a.newIndexer().Update(ctx, p.ID, indexer.UpdateOptions{}); updateErr != nil {
			err = errors.Join(err, fmt.Errorf("the setting is stored, but project %s is not yet updated: %w", p.Name, updateErr))
		}
	}
	return err
}
