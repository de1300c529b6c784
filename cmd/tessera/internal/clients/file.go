package clients

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"
)

const byteOrderMark = "\uFEFF"

// A Config is a client's configuration in one project. Its file need not exist.
type Config struct {
	Client
	path, text string
}

// Load reads the client's configuration in the project directory dir.
func (c Client) Load(dir string) (Config, error) {
	path := filepath.Join(dir, filepath.FromSlash(c.File))
	if rel, isGlobal := strings.CutPrefix(c.File, "~/"); isGlobal {
		home, err := os.UserHomeDir()
		if err != nil {
			return Config{}, err
		}
		path = filepath.Join(home, filepath.FromSlash(rel))
	}
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return Config{Client: c, path: path}, nil
	case err != nil:
		return Config{}, err
	case !info.Mode().IsRegular():
		return Config{}, fmt.Errorf("%s is not a regular file", c.File)
	}
	text, err := os.ReadFile(path)
	return Config{c, path, string(text)}, err
}

// ParseEntry returns the Tessera entry of the configuration.
func (c Config) ParseEntry() (entry Entry, found bool, err error) {
	if !utf8.ValidString(c.text) {
		return entry, false, fmt.Errorf("%s is not valid UTF-8, which clients require; convert it to UTF-8", c.File)
	}
	if c.rejectsBOM && strings.HasPrefix(c.text, byteOrderMark) {
		return entry, false, fmt.Errorf("%s starts with a byte-order mark, which %s cannot parse; save it as UTF-8 without one", c.File, c.Title)
	}
	entry, found, err = c.format.parseEntry(strings.TrimPrefix(c.text, byteOrderMark))
	if err != nil {
		err = fmt.Errorf("%s cannot be parsed: %w", c.File, err)
	}
	return entry, found, err
}

// AddServer returns the configuration's text with s added. An existing entry keeps its values and gains only the
// missing ones.
func (c Config) AddServer(s Server) (string, error) {
	entry, found, err := c.ParseEntry()
	if err != nil {
		return "", err
	}
	if found && entry.Command == "" {
		return "", fmt.Errorf("%s has a server named %s with no command", c.File, serverName)
	}
	body := strings.TrimPrefix(c.text, byteOrderMark)
	edited, err := c.format.addServer(body, detectNewline(c.text), s)
	if err == nil {
		_, _, err = c.format.parseEntry(edited)
	}
	if err != nil {
		return "", fmt.Errorf("%s cannot be edited in place: %w", c.File, err)
	}
	return strings.TrimSuffix(c.text, body) + edited, nil
}

func detectNewline(text string) string {
	if strings.Contains(text, "\r\n") {
		return "\r\n"
	}
	return "\n"
}

// FormatExample returns a configuration that contains only s.
func (c Client) FormatExample(s Server) (string, error) { return Config{Client: c}.AddServer(s) }

// Save atomically replaces the file, unless it already contains text. It preserves the file mode and symbolic links.
func (c Config) Save(text string) (changed bool, err error) {
	if text == c.text {
		return false, nil
	}
	path, err := filepath.EvalSymlinks(c.path)
	if err != nil {
		if err := os.MkdirAll(filepath.Dir(c.path), 0o777); err != nil {
			return false, err
		}
		return true, os.WriteFile(c.path, []byte(text), 0o666)
	}
	info, err := os.Stat(path)
	if err != nil {
		return false, err
	}
	if info.Mode().Perm()&0o200 == 0 {
		return false, fmt.Errorf("%s is read-only", c.File)
	}
	tempFile, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*")
	if err != nil {
		return false, err
	}
	_, err = tempFile.WriteString(text)
	if err = errors.Join(err, tempFile.Chmod(info.Mode().Perm()), tempFile.Sync(), tempFile.Close()); err == nil {
		err = os.Rename(tempFile.Name(), path)
	}
	if err != nil {
		return false, errors.Join(err, os.Remove(tempFile.Name()))
	}
	return true, nil
}
