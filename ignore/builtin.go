package ignore

import (
	"path"
	"strings"
	"sync"
	"unicode"

	"tessera/internal/lang"
)

// IsSecret reports whether the security tier excludes the slash-separated path rel. It checks every path component,
// case-insensitively.
func IsSecret(rel string) bool {
	for name := range strings.SplitSeq(rel, "/") {
		if findSecurityPattern(name) != "" {
			return true
		}
	}
	return false
}

// findSecurityPattern returns the security-tier pattern that name matches, or "".
func findSecurityPattern(name string) string {
	if isASCII(name) {
		name = toLowerASCII(name)
	} else {
		// Converting to upper case first also folds U+017F, the long s.
		name = strings.Map(func(r rune) rune { return unicode.ToLower(unicode.ToUpper(r)) }, name)
	}
	switch name {
	case "service-account.json", ".netrc", ".npmrc", ".pypirc":
		return name
	case ".ssh", ".aws", ".gnupg":
		return name + "/"
	}
	switch ext := path.Ext(name); ext {
	case ".pem", ".key", ".p12", ".pfx", ".jks", ".keystore", ".token":
		return "*" + ext
	}
	for _, prefix := range [...]string{".env", "id_rsa", "id_ecdsa", "id_ed25519"} {
		if strings.HasPrefix(name, prefix) {
			return prefix + "*"
		}
	}
	for _, part := range [...]string{".tfstate", "secret", "credentials"} {
		if strings.Contains(name, part) {
			return "*" + part + "*"
		}
	}
	return ""
}

// isExemptiblePattern reports whether [Options.AllowSecretNames] disables the security-tier pattern for source
// files.
func isExemptiblePattern(pattern string) bool {
	return pattern == "*secret*" || pattern == "*credentials*"
}

// isSourceFile reports whether name is source code. Templates are not: they can render any file, as secrets.yml.j2
// does.
func isSourceFile(name string) bool {
	l := lang.Detect(name)
	return l.SourceType == lang.Code && l.Name != "html"
}

const defaultPatterns = `.git
__pycache__/
*.pyc
*.pyo
.venv/
venv/
*.egg-info/
dist/
build/
node_modules/
vendor/
composer.lock
package-lock.json
pnpm-lock.yaml
yarn.lock
.next/
.turbo/
.vscode/
.idea/
*.swp
*.swo
.DS_Store
coverage/
.nyc_output/
.tessera/
*.log
.gitignore`

var getDefaultRules = sync.OnceValue(func() *ruleFile {
	return parseRules(defaultPatterns, ruleSource{layer: Defaults})
})
