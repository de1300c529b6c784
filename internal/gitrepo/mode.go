package gitrepo

// A Mode is the file type and permission bits of a tree or index entry.
type Mode uint32

const modeTypeMask = 0o170000

// IsRegular reports whether the entry is a regular file.
func (m Mode) IsRegular() bool { return m&modeTypeMask == 0o100000 }

// IsExecutable reports whether the entry is an executable regular file.
func (m Mode) IsExecutable() bool { return m.IsRegular() && m&0o100 != 0 }

// IsSymlink reports whether the entry is a symbolic link, whose blob contains the target path.
func (m Mode) IsSymlink() bool { return m&modeTypeMask == 0o120000 }

// IsSubmodule reports whether the entry is a gitlink, whose ID is a commit of another repository.
func (m Mode) IsSubmodule() bool { return m&modeTypeMask == 0o160000 }

// IsDir reports whether the entry is a tree.
func (m Mode) IsDir() bool { return m&modeTypeMask == 0o040000 }
