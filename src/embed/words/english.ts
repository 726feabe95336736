/** The word lists of the `words` embedder, written by a language model. A change to either needs a new version. */

/** Function words. */
export const STOP_WORDS = `a about above across after again against all almost along already also although always am
  among an and another any anyone anything are around as at away be because been before behind being below beside
  besides between beyond both but by can cannot could did didn do does doesn doing don down during each either else
  enough etc even ever every few for from further had has have having he hence her here him his how however i if in into
  is isn it its itself just least less ll many may me might more most much must my myself neither never no nor not now
  of off often on once only onto or other others otherwise our out over own per perhaps please quite rather s same
  several shall she should since so some still such t than that the their them themselves then there therefore these
  they this those though through throughout thus to together too toward towards under unless until up upon us ve very
  via was we well were what when where whereas whether which while who whom whose why will with within without would yet
  you your`;

/** Words that are frequent in texts on any subject. Each stands for every word with the same stem. */
export const COMMON_WORDS = `able ask available based become begin best better big bring call case certain change come
  common consider contain continue current day describe detail different discuss due early effect end example exist
  explain fact far find first follow form found general get give given go good got great help high important include
  information interest involve keep kind know known large last later lead let like likely little long look low made main
  make mean method need new next number obtain occur old one order part particular people place point possible present
  problem produce provide put question really reason recent refer regard relate report require result said say second
  see seem set show shown similar simple small special start study suggest sure take taken tell thing think three time
  try two type use useful usual value various want way wish work year`;
