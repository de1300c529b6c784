package ignore

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"unicode/utf8"

	"tessera/internal/decode"
	"tessera/internal/gitrepo"
)

// readFile reads the ignore file at path, following symbolic links, and sets from.file to an absolute
// path if the rules come from outside the project's own ignore files. It returns nil if the file is absent.
func (m *Matcher) readFile(path string, source *ruleSource) ([]byte, error) {
	if m.isExternal {
		m.addExternalFile(path)
		source.file = path
	}
	info, err := os.Lstat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil || info.Mode().IsRegular() {
		data, err := gitrepo.ReadFile(path)
		if err != nil || source.layer != Tesseraignore || !m.isSymlinkPlaceholder(path, data) {
			return data, err
		}
		path = filepath.Join(filepath.Dir(path), string(data))
	}
	// The target can change without a file event, and can be any file, so replies must not quote its lines.
	m.addExternalFile(path)
	source.file = gitrepo.ResolveSymlinks(path)
	info, err = os.Stat(path)
	switch {
	case err == nil && info.Mode().IsRegular():
		return gitrepo.ReadFile(path)
	case source.layer == Tesseraignore:
		return nil, fmt.Errorf("%s is neither a regular file nor a symbolic link to one", path)
	}
	return nil, nil // git also reads no rules from it
}

// isSymlinkPlaceholder reports whether the regular file at path is a symbolic link that git
// checked out with core.symlinks=false, in which case data is the target path.
func (m *Matcher) isSymlinkPlaceholder(path string, data []byte) bool {
	if len(data) == 0 || bytes.ContainsRune(data, '\n') {
		return false
	}
	repo := gitrepo.Find(filepath.Dir(path))
	if repo == nil {
		return false
	}
	rel, _ := filepath.Rel(repo.TopLevelDir, path) // both are absolute
	return m.readIndex(repo).Symlinks[filepath.ToSlash(rel)]
}

// isNonexistent resolves rel one component at a time, which works beyond the OS's path length limit.
func isNonexistent(root, rel string) bool {
	dir, err := os.OpenRoot(root)
	if err != nil {
		return false
	}
	defer dir.Close()
	_, err = dir.Lstat(rel)
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENAMETOOLONG)
}

// readRules parses the ignore file at path. It returns nil if the file does not exist.
func (m *Matcher) readRules(path string, source ruleSource) (*ruleFile, error) {
	var raw []byte
	var err error
	if readFile := m.opts.ReadTesseraignore; readFile != nil && source.layer == Tesseraignore {
		raw, err = readFile(source.file)
	} else {
		raw, err = m.readFile(path, &source)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read ignore rules: %w; fix or remove the file", err)
	}
	if len(raw) == 0 {
		return nil, nil
	}
	text, err := decodeRules(raw, decode.Encoding(m.opts.Encoding))
	if err != nil {
		return nil, fmt.Errorf("cannot read ignore rules: %s: %w; save it as UTF-8 text, "+
			"or name its encoding with `tessera config set encoding NAME --project PROJECT`", path, err)
	}
	rules := parseRules(string(text), source)
	for _, r := range rules.negations {
		if r.matchesSecurityTier() {
			m.addWarning(Warning{r.file, r.line, r.pattern})
		}
	}
	return rules, nil
}

// decodeRules returns an error if a rule may have been misread, which would expose the files that it excludes.
func decodeRules(raw []byte, encoding decode.Encoding) ([]byte, error) {
	// Newline normalization must not turn the common rule for the Icon<CR> files of macOS into "Icon".
	if !bytes.Contains(bytes.ReplaceAll(raw, []byte("Icon\r\r\n"), nil), []byte("\r\r\n")) {
		raw = bytes.ReplaceAll(raw, []byte("Icon\r\r\n"), []byte("Icon[[:cntrl:]]\n"))
	}
	text, err := encoding.Decode(raw)
	if err != nil {
		return nil, err
	}
	for i, line := range bytes.Split(text.Bytes, []byte("\n")) {
		if text.HasInvalidBytes && !bytes.HasPrefix(line, []byte("#")) && bytes.ContainsRune(line, utf8.RuneError) {
			return nil, fmt.Errorf("line %d has invalid bytes", i+1)
		}
	}
	// A line of UTF-8 that was appended to a UTF-16 file decodes to valid but unrelated characters.
	if raw[len(raw)-1] == '\n' && !bytes.HasSuffix(text.Bytes, []byte("\n")) {
		return nil, errors.New("it mixes UTF-16 with another encoding")
	}
	return text.Bytes, nil
}
