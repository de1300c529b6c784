package history

import (
	"bufio"
	"bytes"
	"compress/zlib"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// maxObjectSize limits the memory used by one object or its delta chain.
const maxObjectSize = 32 << 20

// An objectType is a git object type, numbered as in a packfile.
type objectType uint8

const (
	typeCommit objectType = iota + 1
	typeTree
	typeBlob
	typeTag
	_
	typeOffsetDelta
	typeRefDelta
)

var typeNames = []string{typeCommit: "commit", typeTree: "tree", typeBlob: "blob", typeTag: "tag"}

type object struct {
	objectType objectType
	data       []byte
}

// An objectReader contains the state that all object reads of a repository share.
type objectReader struct {
	packs        []*pack
	arePacksOpen bool
	buffered     *bufio.Reader
	inflater     io.ReadCloser
	// baseCache contains recently unpacked objects, which are likely bases of later deltas.
	baseCache      map[packLocation]object
	baseCacheBytes int
}

func (o *objectReader) close() (err error) {
	for _, p := range o.packs {
		err = errors.Join(err, p.index.Close(), p.data.Close())
	}
	return err
}

// resetBuffer returns a buffered reader for r that is valid until the next call.
func (o *objectReader) resetBuffer(r io.Reader) *bufio.Reader {
	if o.buffered == nil {
		o.buffered = bufio.NewReader(r)
	}
	o.buffered.Reset(r)
	return o.buffered
}

// resetInflater returns a decompressor for the zlib stream in r that is valid until the next call.
func (o *objectReader) resetInflater(r *bufio.Reader) (_ io.Reader, err error) {
	if o.inflater == nil {
		o.inflater, err = zlib.NewReader(r)
	} else {
		err = o.inflater.(zlib.Resetter).Reset(r, nil)
	}
	if err != nil {
		return nil, errCorrupt
	}
	return o.inflater, nil
}

// ReadBlob returns the content of the blob id, verified against its hash. Callers must not modify it.
func (r *Repository) ReadBlob(ctx context.Context, id ID) ([]byte, error) {
	data, err := r.readObjectData(ctx, id, typeBlob)
	if err == nil && r.HashBlob(data) != id {
		return nil, errCorrupt
	}
	return data, err
}

func (r *Repository) readObjectData(ctx context.Context, id ID, expectedType objectType) ([]byte, error) {
	o, err := r.readObject(ctx, id)
	if err == nil && o.objectType != expectedType {
		return nil, errCorrupt
	}
	return o.data, err
}

func (r *Repository) readObject(ctx context.Context, id ID) (object, error) {
	if err := ctx.Err(); err != nil {
		return object{}, err
	}
	if len(id) != r.idSize {
		return object{}, errCorrupt
	}
	if !r.objects.arePacksOpen {
		if err := r.openPacks(); err != nil {
			return object{}, err
		}
	}
	for _, p := range r.objects.packs {
		if offset, ok := p.findOffset(id); ok {
			return r.objects.unpackObject(ctx, packLocation{p, offset})
		}
	}
	name := id.String()
	f, err := r.openFile("objects/" + name[:2] + "/" + name[2:])
	if err != nil {
		return object{}, r.newNotFoundError()
	}
	defer f.Close()
	return r.objects.readLooseObject(f)
}

func (r *Repository) newNotFoundError() error {
	if r.readText("objects/info/alternates") != "" {
		return fmt.Errorf("%w: the repository uses alternates, which are not read; copy their objects with: git repack -a", ErrObjectNotFound)
	}
	return fmt.Errorf("%w; in a partial clone, fetch it; otherwise check the repository with git fsck", ErrObjectNotFound)
}

// readLooseObject decodes a loose object: its type, size and data.
func (o *objectReader) readLooseObject(f io.Reader) (object, error) {
	const maxHeaderSize = 32
	stream, err := o.resetInflater(o.resetBuffer(f))
	if err != nil {
		return object{}, err
	}
	prefix, _ := io.ReadAll(io.LimitReader(stream, maxHeaderSize)) // a truncated header fails to parse
	header, rest, _ := bytes.Cut(prefix, []byte{0})
	name, sizeText, _ := strings.Cut(string(header), " ")
	k := slices.Index(typeNames, name)
	size, err := strconv.ParseUint(sizeText, 10, 64)
	if err != nil || k <= 0 {
		return object{}, errCorrupt
	}
	data, err := readExactly(io.MultiReader(bytes.NewReader(rest), stream), size)
	return object{objectType(k), data}, err
}

func readExactly(r io.Reader, size uint64) ([]byte, error) {
	if size > maxObjectSize {
		return nil, ErrObjectTooLarge
	}
	data := make([]byte, size)
	if _, err := io.ReadFull(r, data); err != nil {
		return nil, errCorrupt
	}
	return data, nil
}
