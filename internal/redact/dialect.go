package redact

import (
	"bytes"
	"path"
	"slices"
	"strings"

	"tessera/internal/lang"
)

// A dialect is a syntax for keys and values.
type dialect uint8

const (
	prose         dialect = iota // an unquoted value is one word: documents
	markdown                     // prose with fenced blocks in other dialects
	plain                        // an unquoted value extends to the end of the line: INI, properties, TOML
	yaml                         // like plain, with blocks, tags and aliases
	json                         // like plain, but an unquoted value ends at a comma
	xml                          // elements and attributes
	shell                        // an unquoted value is one word: Dockerfile, Makefile
	script                       // like shell, with here-documents in other dialects
	program                      // an unquoted value is an expression: HCL, Gradle, all source code
	sql                          // like program, with no operator between a key and its value
	message                      // a log line, or the arguments of a call
	passwordTable                // colon-separated fields, of which the last is the password: .pgpass, .htpasswd
)

var dialects = [...]dialect{lang.Lines: plain, lang.Words: shell, lang.Program: program, lang.YAML: yaml, lang.JSON: json, lang.XML: xml}

// A format contains the masking parameters that are derived from a file's path.
type format struct {
	dialect dialect
	// strictThreshold is the highest key strength for which the value must also look like a secret. It is strong
	// where most keys are not settings, as in source code.
	strictThreshold strength
	// masksPlainWords makes a word of letters under a strong key a password, regardless of strictThreshold.
	masksPlainWords bool
	isManifest      bool // the file lists packages, whose names can look like keys
	isTest          bool
	// isTranslation is true if values are probably user-facing text, and isRouteTable if they are handlers or paths.
	translation, isRouteTable bool
}

var (
	documentFormat = format{dialect: prose, strictThreshold: strong}
	codeFormat     = format{dialect: program, strictThreshold: strong}
)

func detectFormat(file string, text []byte) format {
	directory, name := path.Split(strings.ToLower(file))
	f := detectFormatByName(directory, strings.Trim(name, "#~"))
	if f == documentFormat && bytes.HasPrefix(text, []byte("#!")) {
		f = codeFormat
		if line, _, _ := bytes.Cut(text[:min(len(text), maxLookaround)], []byte("\n")); bytes.Contains(line, []byte("sh")) {
			f = format{dialect: script}
		}
	}
	stem, _, _ := strings.Cut(name, ".")
	f.isRouteTable = f.dialect == program && (stem == "routes" || path.Base(directory) == "routes" && path.Ext(name) == ".rb")
	f.translation = f.dialect != script && (isTranslationPath(directory, name) || hasLocaleName(directory, name))
	switch {
	case f.strictThreshold == strong:
		f.isTest = strings.Contains(directory, "test") || strings.Contains(name, "test")
	case isPackageManifest(name) && f.dialect != program && f.dialect != xml:
		f.strictThreshold, f.isManifest = weak, true
	case f.translation && isTranslationPath(directory, name), name == "vocab.json", name == "tokenizer.json":
		f.strictThreshold = strong
	}
	return f
}

// detectFormatByName ignores the suffixes of templates and copies, as in application.yml.example, config.json.j2 and
// app.yml_old.
func detectFormatByName(directory, name string) format {
	for {
		l, ext := lang.Detect(name), path.Ext(name)
		switch d, isKnown := detectDialectByName(directory, name, ext); {
		case isKnown:
			return format{dialect: d}
		case l.Name == "ini" && strings.HasPrefix(name, "kconfig"), ext == ".html", ext == ".htm":
			return documentFormat
		case l.Name != "text" && l.Name != "html": // html includes all template languages
			return getLanguageFormat(l, isNamedAsConfiguration(strings.TrimSuffix(name, ext), path.Base(directory)))
		case ext == name: // .bashrc, .s3cfg, .dockercfg
			return format{dialect: plain}
		case ext == "":
			return documentFormat
		}
		name = name[:strings.LastIndexAny(name, ".-_")]
	}
}

// detectDialectByName returns the dialect of a configuration file that package lang does not classify.
func detectDialectByName(directory, name, ext string) (_ dialect, isKnown bool) {
	is := func(names ...string) bool { return slices.Contains(names, name) || slices.Contains(names, ext) }
	in := func(directories ...string) bool {
		return ext == "" && slices.Contains(directories, path.Base(directory))
	}
	switch {
	case is("pgpass.conf", ".pgpass", ".htpasswd", ".htdigest"):
		return passwordTable, true
	case is(".pubxml", ".wsdd", ".runsettings", ".publishsettings", ".jmx", ".vbproj", ".fsproj"):
		return xml, true
	case is("config", "kubeconfig", "env", "hosts", "inventory", "_netrc", "caddyfile", ".cf", ".xcconfig", ".ovpn", ".nmconnection", ".hocon", ".neon"),
		in("sites-available", "sites-enabled", "conf.d"):
		return plain, true
	case is("procfile", "earthfile"):
		return shell, true
	case is("crontab", "fstab", ".bat", ".cmd", ".csh", ".tcsh", ".bats", ".command", ".cron"), in("cron.d"):
		return script, true
	case is(".bzl", ".bazel", "jenkinsfile", "vagrantfile", "fastfile", "tiltfile", ".bicep", ".bicepparam", ".cue", ".jsonnet", ".libsonnet", ".pp", ".psd1", ".pkl", ".dhall"),
		strings.HasSuffix(name, ".gradle.kts"):
		return program, true
	case is(".cql", ".ddl", ".psql", ".pgsql", ".plsql", ".hql"):
		return sql, true
	case is(".sls"), ext == "" && (strings.Contains(directory, "group_vars/") || strings.Contains(directory, "host_vars/")): // Salt, Ansible
		return yaml, true
	}
	return prose, false
}

func getLanguageFormat(l *lang.Language, isConfiguration bool) format {
	switch {
	case l.Name == "markdown":
		return format{dialect: markdown, strictThreshold: strong}
	case l.Name == "shell" || l.Name == "fish":
		return format{dialect: script}
	case l.Name == "sql":
		return format{dialect: sql, strictThreshold: weak}
	case l.Settings != 0 && (l.SourceType == lang.Config || isConfiguration || l.Name == "powershell"):
		return format{dialect: dialects[l.Settings]}
	case l.SourceType == lang.Code:
		return format{dialect: program, strictThreshold: strong, masksPlainWords: isConfiguration}
	}
	return documentFormat
}

// isNamedAsConfiguration reports whether a script's name indicates configuration, as settings.py, wp-config.php,
// config.local.js and config/prod.exs do.
func isNamedAsConfiguration(stem, directory string) bool {
	rest, last := cutLastWord([]byte(stem))
	if isOneOf(last, "local", "dev", "development", "staging", "prod", "production", "inc", "dist", "default", "example", "sample") {
		_, last = cutLastWord(bytes.TrimRight(rest, "-_."))
	}
	return isOneOf(last, "config", "configuration", "conf", "settings", "env", "environment", "setenv", "knexfile", "secrets", "credentials") ||
		isOneOf([]byte(directory), "config", "settings", "environments", "initializers")
}

func isPackageManifest(name string) bool {
	return lang.IsManifest(name) || strings.HasSuffix(name, ".versions.toml") || name == "npm-shrinkwrap.json" || name == "pnpm-workspace.yaml"
}

// isTranslationPath reports whether a path indicates a translation file, in which "password" is the key of a label.
func isTranslationPath(directory, name string) bool {
	for part := range strings.SplitSeq(directory, "/") {
		if isOneOf([]byte(part), "locales", "locale", "i18n", "l10n", "translations", "translation", "lang", "langs", "languages", "localization", "_locales", "intl") {
			return true
		}
	}
	return name == "strings.xml" || strings.Contains(name, "messages") && strings.HasSuffix(name, ".properties") ||
		hasLocaleName(directory, name) && (strings.Contains(directory, "messages/") || strings.Contains(directory, "strings/"))
}

// hasLocaleName reports whether a file or its directory is named after a locale, as en.json, pt-BR/app.yml
// and Labels_de.properties are. Region codes look similar, so such a file may still be configuration.
func hasLocaleName(directory, name string) bool {
	isLocale := func(tag string) bool {
		code, region, _ := strings.Cut(strings.ReplaceAll(tag, "_", "-"), "-")
		return len(code) == 2 && strings.Contains(languageCodes, code+" ") && (region == "" || len(region) == 2 || region == "hans" || region == "hant")
	}
	stem := strings.TrimSuffix(name, path.Ext(name))
	return isLocale(stem) || isLocale(stem[strings.LastIndexByte(stem, '.')+1:]) || isLocale(stem[strings.IndexByte(stem, '_')+1:]) || isLocale(path.Base(directory))
}

// languageCodes are the ISO 639-1 codes of the languages that software is commonly translated into, except "my", as in my.cnf.
const languageCodes = "af ar az be bg bn bs ca cs cy da de el en eo es et eu fa fi fr ga gl he hi hr hu hy id is it ja ka kk km kn ko " +
	"lt lv mk ml mn mr ms nb ne nl nn no pa pl pt ro ru si sk sl sq sr sv sw ta te th tl tr uk ur uz vi zh "
