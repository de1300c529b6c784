// Package reftable reads refs from git's reftable format, as specified in git's
// Documentation/technical/reftable.adoc. It reads only ref blocks, and treats them as untrusted input.
package reftable

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"syscall"
)

// ListFile is the slash-separated path, relative to a git directory, of the file that lists the tables.
// Git replaces it on every ref update.
const ListFile = "reftable/tables.list"

const (
	maxListSize     = 64 << 10
	maxOpenAttempts = 5
)

// ErrCorrupt reports a table or table list that does not conform to the format.
var ErrCorrupt = errors.New("git's reftable is corrupt or has an unsupported version; check it with git fsck")

// A Stack is a snapshot of the tables of one git directory. It must be closed.
type Stack struct {
	files  []*os.File
	tables []*table // oldest first
}

// Open opens the stack of gitDir, a path relative to root.
func Open(root *os.Root, gitDir string) (stack *Stack, err error) {
	// A concurrent compaction deletes tables after it replaces the list.
	for range maxOpenAttempts {
		stack = new(Stack)
		if err = stack.openTables(root, gitDir); err == nil {
			return stack, nil
		}
		_ = stack.Close() // the files are read-only
		if !errors.Is(err, fs.ErrNotExist) {
			break
		}
	}
	return nil, fmt.Errorf("cannot read git's refs: %w", err)
}

func (s *Stack) openTables(root *os.Root, gitDir string) error {
	listFile, err := s.openFile(root, gitDir+"/"+ListFile)
	if err != nil {
		return err
	}
	if listFile.Size() > maxListSize {
		return ErrCorrupt
	}
	list, err := io.ReadAll(listFile)
	if err != nil {
		return err
	}
	for name := range strings.FieldsSeq(string(list)) {
		file, err := s.openFile(root, gitDir+"/reftable/"+name)
		if err != nil {
			return err
		}
		t, err := parseTable(file)
		if err != nil {
			return err
		}
		s.tables = append(s.tables, t)
	}
	return nil
}

// openFile opens a regular file, without blocking if name is a FIFO.
func (s *Stack) openFile(root *os.Root, name string) (*io.SectionReader, error) {
	file, err := root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	s.files = append(s.files, file)
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return nil, ErrCorrupt
	}
	return io.NewSectionReader(file, 0, info.Size()), nil
}

// Close closes the stack's files.
func (s *Stack) Close() (err error) {
	for _, file := range s.files {
		err = errors.Join(err, file.Close())
	}
	return err
}

// ReadRef returns the value of the ref name in the syntax of a loose ref: a hexadecimal
// object ID or "ref: TARGET". It returns "" if the ref does not exist.
func (s *Stack) ReadRef(name string) (string, error) {
	for _, t := range slices.Backward(s.tables) {
		if value, found, err := t.findRef(name); found || err != nil {
			return value, err
		}
	}
	return "", nil
}
