package history

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"os"
	"slices"
	"sort"
	"strings"
	"syscall"
)

const (
	maxPacks          = 256
	maxDeltaDepth     = 4096 // git's maximum delta chain depth
	maxBaseCacheBytes = 16 << 20
	indexMagic        = "\xFFtOc\x00\x00\x00\x02"
	indexHeaderSize   = len(indexMagic) + 256*4
)

// A pack is a packfile and its index, which is binary-searched on disk.
//
// The index contains a magic number, a fanout table, the sorted IDs, their checksums, their offsets, and the offsets
// that need more than 31 bits.
type pack struct {
	index, data *os.File
	fanout      [257]int64 // fanout[b] is the number of IDs whose first byte is less than b
	idSize      int
}

// A packLocation is the position of an object in a pack.
type packLocation struct {
	*pack
	offset int64
}

// openPacks skips unreadable packs, whose objects are then reported as not found.
func (r *Repository) openPacks() error {
	r.objects.arePacksOpen = true
	dir, err := r.root.OpenFile("objects/pack", os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil
	}
	defer dir.Close()
	names, _ := dir.Readdirnames(16 * maxPacks)
	for _, name := range names {
		stem, ok := strings.CutSuffix("objects/pack/"+name, ".idx")
		if !ok {
			continue
		}
		if len(r.objects.packs) == maxPacks {
			return errors.New("the git repository has more than 256 packfiles; run git gc")
		}
		if p, err := r.openPack(stem); err == nil {
			r.objects.packs = append(r.objects.packs, p)
		}
	}
	return nil
}

func (r *Repository) openPack(stem string) (_ *pack, err error) {
	p := &pack{idSize: r.idSize}
	p.index, err = r.openFile(stem + ".idx")
	if err != nil {
		return nil, err
	}
	header := make([]byte, indexHeaderSize)
	if _, err := io.ReadFull(p.index, header); err != nil || string(header[:len(indexMagic)]) != indexMagic {
		return nil, errors.Join(errCorrupt, p.index.Close())
	}
	for i := range 256 {
		p.fanout[i+1] = int64(binary.BigEndian.Uint32(header[len(indexMagic)+4*i:]))
	}
	p.data, err = r.openFile(stem + ".pack")
	if err != nil {
		return nil, errors.Join(err, p.index.Close())
	}
	return p, nil
}

// findOffset returns the offset of the object id in the packfile.
func (p *pack) findOffset(id ID) (offset int64, ok bool) {
	buf := make([]byte, p.idSize)
	readIndexBytes := func(position int64, size int) []byte {
		if _, err := p.index.ReadAt(buf[:size], int64(indexHeaderSize)+position); err != nil {
			clear(buf)
		}
		return buf[:size]
	}
	first, end, objectCount, idSize := p.fanout[id[0]], p.fanout[int(id[0])+1], p.fanout[256], int64(p.idSize)
	n, ok := sort.Find(int(max(end-first, 0)), func(i int) int {
		return strings.Compare(string(id), string(readIndexBytes((first+int64(i))*idSize, p.idSize)))
	})
	if !ok {
		return 0, false
	}
	offsetTableStart := objectCount * (idSize + 4)
	offset = int64(binary.BigEndian.Uint32(readIndexBytes(offsetTableStart+4*(first+int64(n)), 4)))
	if offset > math.MaxInt32 {
		offset = int64(binary.BigEndian.Uint64(readIndexBytes(offsetTableStart+4*objectCount+8*(offset&math.MaxInt32), 8)))
	}
	return offset, true
}

// unpackObject reads the object at location, resolving its delta chain.
func (o *objectReader) unpackObject(ctx context.Context, location packLocation) (object, error) {
	type delta struct {
		location packLocation
		data     []byte
	}
	var chain []delta
	chainBytes := 0
	result, isCached := o.baseCache[location]
	for !isCached {
		entry, base, err := o.readEntry(location)
		if err != nil {
			return object{}, err
		}
		if entry.objectType < typeOffsetDelta {
			result = entry
			o.cacheBase(location, result)
			break
		}
		chain, chainBytes = append(chain, delta{location, entry.data}), chainBytes+len(entry.data)
		if len(chain) > maxDeltaDepth || chainBytes > maxObjectSize {
			return object{}, ErrObjectTooLarge
		}
		location.offset = base
		result, isCached = o.baseCache[location]
	}
	for _, d := range slices.Backward(chain) {
		data, err := applyDelta(result.data, d.data)
		if err := errors.Join(err, ctx.Err()); err != nil {
			return object{}, err
		}
		result.data = data
		o.cacheBase(d.location, result)
	}
	return result, nil
}

func (o *objectReader) cacheBase(location packLocation, base object) {
	const overhead = 64
	if o.baseCache == nil || o.baseCacheBytes > maxBaseCacheBytes {
		o.baseCache, o.baseCacheBytes = map[packLocation]object{}, 0
	}
	o.baseCache[location] = base
	o.baseCacheBytes += len(base.data) + overhead
}

// readEntry decodes a pack entry: its type, size, base offset if it is a delta, and compressed data.
func (o *objectReader) readEntry(location packLocation) (entry object, base int64, err error) {
	if location.offset <= 0 {
		return object{}, 0, errCorrupt
	}
	r := o.resetBuffer(io.NewSectionReader(location.data, location.offset, math.MaxInt64-location.offset))
	header, err := binary.ReadUvarint(r)
	entry.objectType = objectType(header >> 4 & 7)
	size := header>>7<<4 | header&15
	switch {
	case err != nil:
	case entry.objectType == typeOffsetDelta:
		var distance int64
		distance, err = readBaseDistance(r)
		base = location.offset - distance
	case entry.objectType == typeRefDelta:
		id := make([]byte, location.idSize)
		_, err = io.ReadFull(r, id)
		base, _ = location.findOffset(ID(id))
	}
	if err != nil {
		return object{}, 0, errCorrupt
	}
	stream, err := o.resetInflater(r)
	if err == nil {
		entry.data, err = readExactly(stream, size)
	}
	return entry, base, err
}

// readBaseDistance decodes the backward offset from a delta to its base.
func readBaseDistance(r io.ByteReader) (int64, error) {
	distance := int64(-1)
	for range 8 {
		c, err := r.ReadByte()
		distance = (distance+1)<<7 | int64(c&0x7F)
		if err != nil || c < 0x80 {
			return distance, err
		}
	}
	return 0, errCorrupt
}

// applyDelta applies delta to base. A delta contains two sizes, then copy and insert instructions.
func applyDelta(base, delta []byte) ([]byte, error) {
	var size uint64
	for range 2 {
		var n int
		size, n = binary.Uvarint(delta)
		if n <= 0 {
			return nil, errCorrupt
		}
		delta = delta[n:]
	}
	if size > maxObjectSize {
		return nil, ErrObjectTooLarge
	}
	output := make([]byte, 0, size)
	for len(delta) > 0 {
		opcode := delta[0]
		delta = delta[1:]
		source, start, length := delta, uint64(0), uint64(opcode)
		if opcode < 0x80 {
			delta = delta[min(int(opcode), len(delta)):]
		} else {
			// Each of the low seven bits indicates that a byte follows: four for the offset, three for the length.
			var fields uint64
			for bit := range 7 {
				if opcode>>bit&1 != 0 && len(delta) > 0 {
					fields, delta = fields|uint64(delta[0])<<(8*bit), delta[1:]
				}
			}
			source, start, length = base, fields&math.MaxUint32, cmp.Or(fields>>32, 1<<16)
		}
		if start+length > uint64(len(source)) || uint64(len(output))+length > size {
			return nil, errCorrupt
		}
		output = append(output, source[start:start+length]...)
	}
	if uint64(len(output)) != size {
		return nil, errCorrupt
	}
	return output, nil
}
