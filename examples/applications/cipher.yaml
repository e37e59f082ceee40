# Break a substitution cipher, knowing only a page of other text in the same language.
# Both texts are made up. The result's `reading` is the message, give or take its rarest letters.
#
#   evoserve run examples/applications/cipher.yaml --plugins examples/applications/cipher.py
name: substitution cipher
variables:
  - {name: key, type: permutation, size: 26}
evaluator:
  type: plugin
  name: cipher
  params:
    message: >-
      oln mnxxt fajj gbo quaj wnmbxn oln qobxs luq kuqqnr qb wxagz oln lbxqnq rbfg ob oln bjr sajj wt oln
      xahnx ugr fuao olnxn egoaj sbxgagz flng oln fuonx aq dujs fn qlujj dxbqq obznolnx ugr xarn gbxol
      ujbgz oln dbuqo ob oln hajjuzn flnxn st wxbolnx innkq u wbuo xnurt mbx oln pbexgnt lbsn
    sample: >-
      When we first came to the valley there was nothing in it but a small farm and a bridge of stone. My
      mother said that we would stay for a year, and then go back to the city where she was born. We never
      did. In the spring the fields were full of flowers, and every evening the children would run down the
      hill to watch the men come in from their work. Our house stood just under the trees, with a low wall
      before it and a well behind. It was cold in winter, so we all slept close by the fire and told each
      other long stories about kings and ships. I still think of those days whenever it rains. My father,
      who had been a sailor, could make almost anything with his hands, and people from all over the country
      would bring him their broken clocks and locks. He never asked for much money. If you have enough to
      eat and a good friend to talk with, he used to say, you are already as rich as you will ever be. Most
      of them have gone now, but the road is still there, and it is quite easy to find the place if you keep
      going past the church and turn south across the next meadow.
objectives: [surprise]
stop: {max_evaluations: 60000}
seed: 1
